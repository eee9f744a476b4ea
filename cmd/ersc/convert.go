package main

import (
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ersc/ersc"
	"github.com/ersc/ersc/models"
)

func convertCommand() *cobra.Command {
	var (
		in    input
		out   output
		model string
		fit   bool
	)
	c := &cobra.Command{
		Use:     "convert IN... -o OUT",
		Short:   "Change the form of images, or prepare a drawing for coding",
		Long:    "Write images in another form, inverted or fitted to a model if asked." + inputHelp,
		Example: "  ersc convert photo.jpg --invert --fit -o digit.png\n  ersc convert mnist.npz --array x_test -o test.idx",
		Args:    arguments(1, many),
	}
	out.defineImages(c)
	c.Flags().BoolVar(&in.options.Invert, "invert", false, "turn dark ink on light paper into light ink on black")
	c.Flags().BoolVar(&fit, "fit", false, "scale and centre each image to the model's size, as MNIST does")
	modelFlag(c, &model, models.Default, ", for --fit and to judge the images by")
	in.define(c)
	c.RunE = func(_ *cobra.Command, args []string) error {
		bundle, err := models.Open(model)
		if err != nil {
			return err
		}
		if fit {
			in.options.Fit = ersc.ShapeOf(bundle)
		}
		images, err := in.open(args...)
		if err != nil {
			return err
		}
		defer images.Close()
		if images.inspected, err = in.preview(images, bundle); err != nil {
			return err
		}
		if len(args) == 1 && slices.Equal(images.paths, args) && sameEntry(args[0], out.name) && in.options.Limit == 0 && in.options.Array == "" {
			images.paths = nil // one whole file may be converted in place
		}
		return out.copyImages(images)
	}
	return c
}

// sameEntry reports whether two paths lead to one name in one folder. A link and its target have two.
func sameEntry(a, b string) bool {
	first, errFirst := os.Lstat(a)
	second, errSecond := os.Lstat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second) && first.Name() == second.Name()
}
