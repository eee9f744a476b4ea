package models

import "github.com/ersc/ersc/internal/onnx"

// RuntimeInfo says which ONNX Runtime library a process uses.
type RuntimeInfo struct {
	Path    string `json:"path"`
	Version string `json:"version"`
}

// Runtime loads ONNX Runtime, as the first use of a bundle does by itself. It
// looks at ERSC_ONNXRUNTIME, beside the program, in the user's cache folder and
// on the system. Failing those it fetches a pinned version with pip or npm, and
// says so on standard error, unless ERSC_OFFLINE is set.
func Runtime() (RuntimeInfo, error) {
	runtime, err := onnx.Load()
	return RuntimeInfo(runtime), err
}
