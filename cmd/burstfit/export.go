package main

import (
	"cmp"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/report"
)

type exportFlags struct {
	out, format, matrix string
}

func newExportCommand() *cobra.Command {
	var flags exportFlags
	cmd := &cobra.Command{
		Use:   "export MODEL",
		Short: "Write a model's rate matrices as CSV or as a MATLAB/Octave script",
		Long: `Write the matrices D0 and D1 of a model, in rates per second and at full
precision, for other queueing tools. D1 holds the transitions that bring an
arrival, and D0 + D1 is a generator.

A file that ends in .m gets a MATLAB/Octave script, which also holds the packet
sizes. Any other gets CSV: D0 above D1 under a header, or with --matrix the bare
numbers of one of them.`,
		Example: `  burstfit export model.json -o model.m
  burstfit export model.json --matrix d0 -o d0.csv`,
		Args: needsOne("a model file", "model", "run it for each"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := cmp.Or(flags.check(), checkOutput(flags.out, args)); err != nil {
				return err
			}
			m, err := readModel(cmd, args[0])
			if err != nil {
				return err
			}
			p, err := m.MAP()
			if err != nil {
				return about(err, args[0])
			}
			printWarnings(cmd, m.Caveats())
			return writeOutput(cmd, flags.out, func(w io.Writer) error { return flags.write(w, p, m.Sizes) })
		},
	}
	cmd.Flags().StringVarP(&flags.out, "output", "o", "-", "`file` to write; - is standard output")
	cmd.Flags().StringVar(&flags.format, "format", "", "csv or matlab (default: by the output's extension)")
	cmd.Flags().StringVar(&flags.matrix, "matrix", "", "d0 or d1: write only that matrix, as CSV without a header")
	return cmd
}

// check fills in the format and checks the flags against each other.
func (f *exportFlags) check() error {
	extension := strings.ToLower(filepath.Ext(f.out))
	formats := map[string]string{"": "csv", ".csv": "csv", ".txt": "csv", ".m": "matlab"}
	f.format = strings.ToLower(cmp.Or(f.format, formats[extension]))
	f.matrix = strings.ToLower(f.matrix)
	switch {
	case f.format == "":
		return diag.Usagef("export writes .csv or .m files, not %s; change the name, or give --format", extension)
	case f.format != "csv" && f.format != "matlab":
		return diag.Usagef("--format is %q; write csv, or matlab, which Octave reads too", f.format)
	case f.matrix != "" && f.matrix != "d0" && f.matrix != "d1":
		return diag.Usagef("--matrix is %q; write d0 or d1", f.matrix)
	case f.matrix != "" && f.format != "csv":
		return diag.Usagef("a script holds both matrices; leave --matrix out, or write CSV")
	}
	return nil
}

func (f *exportFlags) write(w io.Writer, p model.MAP, sizes *model.Sizes) error {
	switch {
	case f.format == "matlab":
		return report.MatricesScript(w, p, sizes)
	case f.matrix == "d0":
		return report.MatrixCSV(w, p.D0)
	case f.matrix == "d1":
		return report.MatrixCSV(w, p.D1)
	}
	return report.MatricesCSV(w, p)
}
