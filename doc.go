// Package ersc is the root of a neural distributed image codec. It has no code:
// start at package codec for images, or at codec/ers to send samples of any
// distribution. The command is in cmd/ersc.
package ersc
