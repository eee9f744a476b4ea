package main

import (
	"github.com/spf13/cobra"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/models"
)

func compressCommand() *cobra.Command {
	var (
		in      input
		out     output
		model   string
		encoder codec.Encoder
	)
	c := &cobra.Command{
		Use:     "compress IN -o OUT.ers",
		Short:   "Compress images, without looking at their side region",
		Long:    "Compress images into a .ers file. The side region has no effect on it." + inputHelp,
		Example: "  ersc compress mnist:test -o digits.ers\n  ersc compress drawing.png --model mnist-48 -o drawing.ers",
		Args:    arguments(1, 1),
	}
	out.define(c, "the .ers `file` to write, or - for standard output")
	require(c, "output")
	modelFlag(c, &model, models.Default, "")
	messageFlags(c, &encoder.Options)
	threadsFlag(c, &encoder.Threads)
	in.defineForCoding(c)
	c.RunE = func(c *cobra.Command, args []string) error {
		if _, err := resolve(encoder.Options); err != nil {
			return err
		}
		bundle, err := openBundle(model)
		if err != nil {
			return err
		}
		images, err := in.openForCoding(args[0], bundle)
		if err != nil {
			return err
		}
		defer images.Close()
		file, err := out.createFile()
		if err != nil {
			return err
		}
		defer file.Discard()

		update, end := progress("compressing", images.count)
		encoder.Model, encoder.Progress = bundle, update
		stats, err := encoder.Encode(c.Context(), file, images)
		if end(); err == nil {
			err = file.Commit()
		}
		if err != nil {
			return err
		}
		warnAdjusted(stats.Adjusted, stats.Images)
		notify("wrote %s to %s in %d bytes, %.2f bits an image", countImages(stats.Images), out.name, stats.ForwardBytes, bitsPerImage(stats.ForwardBytes, stats.Images))
		return nil
	}
	return c
}
