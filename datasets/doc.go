// Package datasets reads and writes sets of images, and cuts side information
// out of them. It tells a file's form by its content, never by its name.
// docs/inputs.md lists the forms.
//
// A set is a stream of raw bytes: 8 bits per value, row by row, channels interleaved,
// one image after another. Of the project, the package imports only internal packages.
package datasets
