package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ersc/ersc/codec"
)

func decompressCommand() *cobra.Command {
	var r receiver
	c := &cobra.Command{
		Use:     "decompress IN.ers --side SIDE -o OUT",
		Short:   "Draw images from a .ers file and their side information",
		Long:    "Draw the images of a .ers file, given their side regions in the same order." + inputHelp,
		Example: "  ersc decompress digits.ers --side side.idx -o digits.png",
		Args:    arguments(1, 1),
	}
	r.define(c)
	c.Flags().BoolVar(&r.decoder.Salvage, "salvage", false, "recover what is whole of a damaged file; the other images come out black")
	c.RunE = func(c *cobra.Command, args []string) error {
		if args[0] == standardStream && r.side == standardStream {
			return usagef("only one of IN.ers and --side can be standard input")
		}
		data, header, err := readCoded(args[0])
		if _, damaged := errors.AsType[*codec.DamageError](err); err != nil && !(damaged && r.decoder.Salvage) {
			return err
		}
		out, err := r.out.createImages()
		if err != nil {
			return err
		}
		defer out.discard()
		_, err = r.run(header, out, func(side io.Reader) (codec.Stats, error) {
			return r.decoder.Decode(c.Context(), out, bytes.NewReader(data), side)
		})
		return err
	}
	return c
}

// readCoded reads and verifies a .ers file. After a DamageError, its results still hold.
func readCoded(name string) ([]byte, codec.Header, error) {
	data, err := readFile(name)
	if err != nil {
		return nil, codec.Header{}, err
	}
	header, err := codec.Verify(bytes.NewReader(data))
	if damage, ok := errors.AsType[*codec.DamageError](err); ok {
		err = fmt.Errorf("%w; get it again", err)
		if len(damage.Images) != 1 || damage.Images[0] != (codec.Span{End: header.Images}) {
			err = fmt.Errorf("%w, or recover the rest with ersc decompress --salvage", err)
		}
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", name, err)
	}
	return data, header, err
}
