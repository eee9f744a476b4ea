module github.com/ersc/ersc

go 1.26.8

require (
	github.com/yalue/onnxruntime_go v1.27.0
	golang.org/x/sync v0.25.0
	gonum.org/v1/gonum v0.17.0
	google.golang.org/protobuf v1.36.12
	pgregory.net/rapid v1.3.0
)
