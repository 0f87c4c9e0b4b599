package main

import (
	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
)

func newGenerateCommand() *cobra.Command {
	var gaps int
	var seed uint64
	var out string
	cmd := &cobra.Command{
		Use:   "generate MODEL",
		Short: "Make a synthetic trace from a model",
		Long: `Make a synthetic trace of N gaps, and so N+1 arrivals, from a model.

The output's extension chooses the format: .pcap, .parquet, .arrow, .csv, or
gaps in seconds as text for any other. A further .gz compresses it. Times are
kept to the nanosecond. The same model and seed give the same trace.`,
		Example: `  burstfit generate model.json -n 1000000 --seed 1 -o trace.pcap`,
		Args:    needs("a model file"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 1 {
				return diag.Usagef("generate takes one model, not %d; generate a trace from each and give both to the next command, which merges them", len(args))
			}
			if gaps < 1 {
				return diag.Usagef("-n must be 1 or more, not %d", gaps)
			}
			models, err := readModels(cmd, args)
			if err != nil {
				return err
			}
			t, err := models[0].Generate(cmd.Context(), gaps, seed)
			if err != nil {
				return err
			}
			defer t.Close() //nolint:errcheck // only frees a temporary file
			return ingest.Write(cmd.Context(), out, t)
		},
	}
	cmd.Flags().IntVarP(&gaps, "count", "n", 100_000, "number of gaps")
	cmd.Flags().Uint64Var(&seed, "seed", 1, "seed of the random numbers")
	cmd.Flags().StringVarP(&out, "output", "o", "-", "`file` to write; - is standard output")
	return cmd
}
