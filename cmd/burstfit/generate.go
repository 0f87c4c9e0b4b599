package main

import (
	"io"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/report"
)

func newGenerateCommand() *cobra.Command {
	var gaps int
	var seed uint64
	var out string
	var series bool
	var held storageFlags
	cmd := &cobra.Command{
		Use:   "generate MODEL",
		Short: "Make a synthetic trace from a model",
		Long: `Make a synthetic trace of N gaps, and so N+1 arrivals, from a model.

The output's extension chooses the format: .pcap, .parquet, .arrow, .csv, or
gaps in seconds as text for any other. A further .gz compresses it. Times are
kept to the nanosecond. The same model and seed give the same trace.`,
		Example: `  burstfit generate model.json -n 1e6 --seed 1 -o trace.pcap`,
		Args: needsOne("a model file", "model",
			"generate a .parquet trace from each and give them all to the next command, which merges them"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if gaps < 1 {
				return diag.Usagef("-n must be 1 or more, not %d", gaps)
			}
			if err := checkOutput(out, args); err != nil {
				return err
			}
			m, err := readModel(cmd, args[0])
			if err != nil {
				return err
			}
			printWarnings(cmd, m.Caveats())
			if series {
				return writeNoise(cmd, m, gaps, seed, out)
			}
			storage, err := held.options()
			if err != nil {
				return err
			}
			t, err := m.GenerateIn(cmd.Context(), storage, gaps, seed)
			if err != nil {
				return about(err, args[0])
			}
			defer t.Close() //nolint:errcheck // only frees a temporary file
			if err = ingest.Write(cmd.Context(), out, t); err == nil && out != "-" && sizeNote(out, t) != "" {
				printWritten(cmd, out, t)
			}
			return err
		},
	}
	cmd.Flags().IntVarP(&gaps, "count", "n", 100_000, "number of gaps, up to 1e9")
	cmd.Flags().Uint64Var(&seed, "seed", 1, "seed of the random numbers")
	cmd.Flags().StringVarP(&out, "output", "o", "-", "`file` to write; - is standard output")
	cmd.Flags().BoolVar(&series, "series", false,
		"for a model of kind fgn, write the rates of N slots as plain text instead of a trace")
	held.register(cmd)
	return cmd
}

// writeNoise writes the series that "lrd --kind series" reads.
func writeNoise(cmd *cobra.Command, m *model.Model, n int, seed uint64, out string) error {
	noise, ok := m.Process.(model.FGN)
	if !ok {
		return diag.Usagef("--series needs a model of kind fgn, not %s", m.Process.Kind())
	}
	if extension := filepath.Ext(out); !slices.Contains([]string{"", ".txt", ".csv", ".dat"}, extension) {
		return diag.Usagef("--series writes plain text, not %s; name a .txt file", extension)
	}
	values, err := noise.Series(n, seed)
	if err != nil {
		return err
	}
	return writeOutput(cmd, out, func(w io.Writer) error { return report.Series(w, values) })
}
