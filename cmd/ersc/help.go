package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// paperFlags serve only the paper's experiments.
var paperFlags = []string{"hash-bits", "proposals", "estimator", "blend"}

// setFlagsApart has the help list those after the flags of everyday use.
func setFlagsApart(root *cobra.Command) {
	cobra.AddTemplateFunc("flagSections", func(c *cobra.Command) string {
		everyday, paper := new(pflag.FlagSet), new(pflag.FlagSet)
		c.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if slices.Contains(paperFlags, flag.Name) && c.Name() != "experiment" {
				paper.AddFlag(flag)
			} else {
				everyday.AddFlag(flag)
			}
		})
		if !paper.HasFlags() {
			return everyday.FlagUsages()
		}
		return everyday.FlagUsages() + "\nFlags for the paper's experiments:\n" + paper.FlagUsages()
	})
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(), ".LocalFlags.FlagUsages", "flagSections .", 1))
}
