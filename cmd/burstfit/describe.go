package main

import (
	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/report"
)

func newDescribeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "describe MODEL",
		Short: "Show a model's rate, burstiness and correlation",
		Long: `Show a model's mean rate, the SCV and the autocorrelation of its gaps, and its
index of dispersion for counts (IDC). They come from formulas, not from a sample.
For a trace use inspect.`,
		Example: `  burstfit describe model.json`,
		Args:    needsOne("a model file", "model", "run it for each"),
		RunE: func(cmd *cobra.Command, args []string) error {
			m, err := readModel(cmd, args[0])
			if err != nil {
				return err
			}
			summary, err := m.Summary()
			if err != nil {
				return err
			}
			return printResult(cmd, summary, summary.Warnings, report.ModelSummaryText, report.ModelSummaryJSON)
		},
	}
	registerJSON(cmd, "write JSON instead of a table")
	return cmd
}
