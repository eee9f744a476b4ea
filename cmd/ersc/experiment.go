package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ersc/ersc/eval"
	"github.com/ersc/ersc/models"
)

// A normal is a flag that takes MEAN,VARIANCE.
type normal eval.Normal

func (n *normal) Type() string { return "MEAN,VARIANCE" }

func (n *normal) String() string {
	if *n == (normal{}) {
		return ""
	}
	return fmt.Sprintf("%g,%g", n.Mean, n.Variance)
}

func (n *normal) Set(text string) error {
	first, second, _ := strings.Cut(text, ",")
	mean, meanErr := strconv.ParseFloat(strings.TrimSpace(first), 64)
	variance, err := strconv.ParseFloat(strings.TrimSpace(second), 64)
	if meanErr != nil || err != nil || !(variance > 0 && variance+math.Abs(mean) < math.Inf(1)) {
		return errors.New("give a mean and a positive variance, such as 0.5,0.7")
	}
	*n = normal{mean, variance}
	return nil
}

// experimentFlags says which experiment takes each flag that not all do.
var experimentFlags = map[string]string{"proposal": "matching", "a": "matching", "b": "matching", "model": "mnist", "batch-size": "mnist", "images": "mnist", "transpose": "mnist"}

func experimentCommand() *cobra.Command {
	var (
		experiment eval.Experiment
		out        output
		asJSON     bool
		sizes      []string
		source     string
		in         input
	)
	c := &cobra.Command{
		Use:   "experiment NAME",
		Short: "Reproduce one of the paper's experiments",
		Long: `Reproduce one of the paper's experiments: print its tables, and draw its plot.

  coding-cost  bits of rejection sampling and ERS, against the paper's bounds, and of the polar scheme
  matching     how often two parties with different targets pick the same sample
  gaussian     Wyner-Ziv coding of a Gaussian source
  mnist        the paper's image protocol, on any bundles`,
		Example:   "  ersc experiment matching\n  ersc experiment matching --a 0,1 --b 1,1 --proposal 0,4 --json -o plots",
		Args:      arguments(1, 1),
		ValidArgs: eval.ExperimentNames(),
	}
	flags := c.Flags()
	flags.Var(count{&experiment.Runs, eval.MaxRuns}, "runs", "trials per point, or images for mnist (default: what takes a minute or two)")
	flags.Uint64Var(&experiment.Seed, "seed", 0, "seed of all the randomness (default 0)")
	flags.Var((*normal)(&experiment.Proposal), "proposal", "for matching, the proposal (default 0,100)")
	flags.Var((*normal)(&experiment.A), "a", "for matching, A's target (default 0.5,0.7)")
	flags.Var((*normal)(&experiment.B), "b", "for matching, B's target (default -0.5,0.7)")
	flags.StringSliceVar(&experiment.Models, "model", nil, "for mnist, embedded bundles' `names` or bundles' folders (default: the three smallest)")
	flags.StringSliceVar(&sizes, "batch-size", nil, "for mnist, ERS's `N` for each bundle, such as 2^17,2^19 (default: what suits each)")
	flags.StringVar(&source, "images", "", "for mnist, the `file` of images (default: the MNIST test set)")
	flags.BoolVar(&in.options.Transpose, "transpose", false, "for mnist, swap the images' rows and columns")
	threadsFlag(c, &experiment.Threads)
	jsonFlag(c, &asJSON)
	out.define(c, "`folder` for NAME.png and NAME.json (default: only the plot, as ersc-NAME.png)")
	c.RunE = func(c *cobra.Command, args []string) error {
		name := args[0]
		if !slices.Contains(eval.ExperimentNames(), name) {
			return usagef("there is no experiment %q; choose one of %s", name, strings.Join(eval.ExperimentNames(), ", "))
		}
		for flag, owner := range experimentFlags {
			if flags.Changed(flag) && owner != name {
				return usagef("--%s belongs to the experiment %s; leave it out", flag, owner)
			}
		}
		for _, text := range sizes {
			var size batchSize
			if err := size.Set(text); err != nil {
				return usagef("--batch-size has %q; %w", text, err)
			}
			experiment.BatchSizes = append(experiment.BatchSizes, uint64(size))
		}
		var paths []string
		if source != "" {
			images, err := in.open(source)
			if err != nil {
				return err
			}
			defer images.Close()
			experiment.Images, paths = images.Reader, images.paths
		}
		names := []string{name + ".png"}
		if out.name != "" {
			names = append(names, name+".json")
		}
		files, err := out.planReport(paths, names...)
		if err == nil && name == "mnist" {
			_, err = models.Runtime()
		}
		if err != nil {
			return err
		}
		update, end := progress(name, 100)
		experiment.Name, experiment.Progress = name, func(share float64) { update(int(100 * share)) }
		report, err := experiment.Run(c.Context())
		end()
		if err != nil {
			return err
		}
		writeReport := func(w io.Writer) error { return writeJSON(w, report) }
		if asJSON {
			err = writeReport(os.Stdout)
		} else {
			err = report.WriteTables(os.Stdout)
		}
		if err != nil {
			return err
		}
		return files.write(report.WritePlot, writeReport)
	}
	return c
}
