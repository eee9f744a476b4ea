//go:build !amd64 || purego

package ers

func vectorKernels() []kernelSet { return nil }
