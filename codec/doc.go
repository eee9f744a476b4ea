// Package codec compresses images for a receiver that already holds a part of
// each. The sender's network turns the rest of an image into a Gaussian over
// latents, the posterior. ERS or the polar scheme picks an exact sample of it,
// and the receiver's network reconstructs the image from that sample and its own part.
//
// [Encoder.Encode] and [Decoder.Decode] go one way, through a .ers file.
// [Encoder.Send] and [Decoder.Receive] talk over a byte stream, where feedback
// saves forward bits. Both stream, so memory hardly grows with the image count.
//
// Images are read and written as raw bytes: 8 bits per value, row by row, channels
// interleaved, one image after another. Package datasets turns files into such
// streams, and package models supplies a [Model] and an [Estimator].
//
// Of the project, this package may import only codec/ers and internal packages without cgo.
package codec
