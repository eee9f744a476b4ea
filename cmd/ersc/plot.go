package main

import (
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ersc/ersc/eval"
)

func plotCommand() *cobra.Command {
	var out output
	c := &cobra.Command{
		Use:     "plot RESULTS.json... -o OUT.png",
		Short:   "Plot rate against distortion from saved results",
		Long:    "Plot the JSON of ersc eval, from any number of files. Results on the MNIST or the CIFAR-10\ntest set are shown beside the paper's points.",
		Example: "  ersc eval --json > mine.json\n  ersc plot mine.json docs/data/results.json -o curves.png",
		Args:    arguments(1, many),
	}
	out.define(c, "the PNG `file` to write")
	require(c, "output")
	c.RunE = func(_ *cobra.Command, args []string) error {
		var results []eval.Result
		for _, name := range args {
			data, err := readFile(name)
			if err != nil {
				return err
			}
			var document struct {
				eval.Result
				resultList
			}
			err = json.Unmarshal(data, &document)
			if document.Results == nil {
				document.Results = []eval.Result{document.Result}
			}
			for _, r := range document.Results {
				if err != nil || !(r.BitsPerImage > 0 && r.BitsPerImage < 1e9 && r.PixelMSE >= 0 && r.PixelMSE <= 4) {
					return fmt.Errorf("%s does not hold results; give what ersc eval --json prints", name)
				}
			}
			results = append(results, document.Results...)
		}
		file, err := out.createFile(args...)
		if err != nil {
			return err
		}
		defer file.Discard()
		if err := eval.WriteCurves(file, results); err != nil {
			return err
		}
		return file.Commit()
	}
	return c
}
