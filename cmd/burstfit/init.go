package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/internal/atomicfile"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/pipelines"
)

func newInitCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "init TRACE...|DIR",
		Short: "Write a commented site file for some captures",
		Long: `Write a commented site file for some captures, in YAML.

A date in a capture's name becomes a pattern that matches the other days. Flags
that run takes for a site are written into the file.`,
		Example: `  burstfit init captures/eth0-20240301-0900.pcap -o sites/frankfurt.yaml
  burstfit init captures/ --rate 1Gbit/s --buffer 5ms --loss 1e-6 > site.yaml`,
		Args: needs("a capture or a folder of captures"),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts, err := batchOptions(cmd)
			if err != nil {
				return err
			}
			if out == "-" {
				return pipelines.Init(cmd.Context(), cmd.OutOrStdout(), args, ".", opts)
			}
			if !slices.Contains([]string{".yaml", ".yml"}, strings.ToLower(filepath.Ext(out))) {
				return diag.Usagef("init writes YAML, so %s should end in .yaml", out)
			}
			if _, err := os.Stat(out); err == nil && !opts.Force {
				return diag.Usagef("%s exists; --force replaces it", out)
			}
			opts.Site = cmp.Or(opts.Site, strings.TrimSuffix(filepath.Base(out), filepath.Ext(out)))
			var text bytes.Buffer
			if err := pipelines.Init(cmd.Context(), &text, args, filepath.Dir(out), opts); err != nil {
				return err
			}
			if err := os.MkdirAll(filepath.Dir(out), 0o777); err != nil {
				return err
			}
			if err := atomicfile.Write(out, func(w io.Writer) error { _, err := text.WriteTo(w); return err }); err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. Put in the link and its target, then: burstfit run %[1]s\n", out)
			return err
		},
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVarP(&out, "output", "o", "-", "site `file` to write; - is standard output")
	cmd.Flags().Bool("force", false, "replace the file if it exists")
	registerSiteFlags(cmd)
	cmd.Flags().Lookup("site").Usage = "`name` of the site (default: from the site file's name, or the capture's)"
	return cmd
}
