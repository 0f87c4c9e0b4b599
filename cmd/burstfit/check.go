package main

import (
	"cmp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/pipelines"
	"github.com/burstfit/burstfit/report"
)

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check SITE.yaml|DIR...",
		Short: "Verify site files and their inputs without running them",
		Long: `Verify site files and their inputs without running them.

Every key and value is checked, with the defaults, variables and flags that run
would apply, and the start of every input is read. Nothing is written.

Exit codes: 0 all is well; 2 a site file is wrong; 3 or, if no site is sound, 1:
inputs are missing or unreadable.`,
		Example: `  burstfit check sites/`,
		Args:    needs("a site file or a folder"),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts, err := batchOptions(cmd)
			if err != nil {
				return err
			}
			sites, err := pipelines.Check(cmd.Context(), args, opts)
			if err != nil {
				return err
			}
			return cmp.Or(printResult(cmd, sites, nil, report.CheckText, report.CheckJSON), checkExit(sites))
		},
	}
	cmd.Flags().SortFlags = false
	registerOutFlags(cmd)
	registerJSON(cmd, "write JSON in place of the table")
	registerSiteFlags(cmd)
	return cmd
}

func checkExit(sites []pipelines.Checked) error {
	unsound := 0
	for _, c := range sites {
		if slices.ContainsFunc(c.Problems, func(o pipelines.Outcome) bool { return o.State == pipelines.Invalid }) {
			return exitError{code: exitUsage}
		}
		if slices.ContainsFunc(c.Problems, pipelines.Outcome.Failure) {
			unsound++
		}
	}
	switch unsound {
	case 0:
		return nil
	case len(sites):
		return exitError{code: exitFailed}
	}
	return exitError{code: exitPartly}
}
