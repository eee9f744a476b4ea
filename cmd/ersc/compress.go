package main

import (
	"github.com/spf13/cobra"

	"github.com/ersc/ersc"
	"github.com/ersc/ersc/models"
)

func compressCommand() *cobra.Command {
	var (
		in  input
		out output
		o   ersc.CompressOptions
	)
	c := &cobra.Command{
		Use:     "compress IN... -o OUT.ers",
		Short:   "Compress images, without looking at their side region",
		Long:    "Compress images into a .ers file. The side region has no effect on it." + inputHelp,
		Example: "  ersc compress mnist:test -o digits.ers\n  ersc compress mnist:test --scheme polar -o smaller.ers\n  ersc compress drawing.png --model mnist-48 -o drawing.ers",
		Args:    arguments(1, many),
	}
	out.define(c, "the .ers `file` to write, or - for standard output")
	require(c, "output")
	modelFlag(c, &o.Model, models.Default, "")
	schemeFlag(c, &o.Options)
	messageFlags(c, &o.Options)
	saveFlag(c, &o.Options, &o.SaveSafely)
	threadsFlag(c, &o.Threads)
	in.defineForCoding(c)
	c.RunE = func(c *cobra.Command, args []string) (err error) {
		if err := checkRequest(o.Options, o.SaveSafely); err != nil {
			return err
		}
		if o.Bundle, err = openBundle(o.Model); err != nil {
			return err
		}
		images, err := in.openWhole(args, o.Bundle)
		if err != nil {
			return err
		}
		defer images.Close()
		file, err := out.createFile(append(images.paths, bundlePaths(o.Bundle)...)...)
		if err != nil {
			return err
		}
		defer file.Discard()

		update, end := progress("compressing", images.Count())
		o.AsIs, o.Progress, o.Notify = in.asIs, update, in.noticesOf(images)
		stats, err := ersc.Compress(c.Context(), file, images.Reader, o)
		end()
		if err != nil {
			return images.named(err)
		}
		if err := file.Commit(); err != nil {
			return err
		}
		notify("wrote %s to %s in %d bytes, %.2f bits per image", countImages(stats.Images), out.name, stats.ForwardBytes, bitsPerImage(stats.ForwardBytes, stats.Images))
		return nil
	}
	return c
}
