package main

import (
	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/pipelines"
)

func newWorkerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "worker --queue URL",
		Short: "Do the sites that runs submit to a fleet's queue",
		Long: `Do the sites that "burstfit run --queue URL" submits, until stopped.

Every machine needs the same build of burstfit, and must see the captures and
the output folder at the same paths. When a worker is stopped or killed, another
takes over its sites. To keep the password out of the list of processes, put the
URL in BURSTFIT_QUEUE, or the password in ~/.pgpass.`,
		Example: `  burstfit worker --queue postgres://burstfit@db.example.net/burstfit --memory 8GiB`,
		RunE: func(cmd *cobra.Command, args []string) error {
			opts, err := batchOptions(cmd)
			if err != nil {
				return err
			}
			if len(args) > 0 || opts.Queue == "" { // an argument is not shown, since it may hold a password
				return diag.Usagef("worker takes no arguments, and needs --queue or BURSTFIT_QUEUE")
			}
			return pipelines.Work(cmd.Context(), opts)
		},
	}
	registerMachineFlags(cmd)
	return cmd
}
