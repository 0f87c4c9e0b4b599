package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/queue"
)

func newReplayCommand() *cobra.Command {
	var trace traceFlags
	var link linkFlags
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "replay TRACE...",
		Short: "Measure the loss and delay of a link fed by the trace itself",
		Long: `Measure the loss and delay of a link fed by the trace itself.

The figures are those of predict. The queue starts empty, and outages are cut
out. Without link flags, the loads are 0.5 and 0.8 and the buffers 10, 100 and
1000 packets.`,
		Example: `  burstfit replay capture.pcap --load 0.5,0.8 --buffer 10,100,1000
  burstfit replay capture.pcap --rate 155Mbit/s --buffer 64KiB,5ms`,
		Args: needs("a trace"),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts, err := link.grid()
			if err != nil {
				return err
			}
			t, err := trace.read(cmd, args)
			if err != nil {
				return err
			}
			defer t.Close() //nolint:errcheck // only frees a temporary file
			result, err := queue.Replay(cmd.Context(), t, opts)
			if err != nil {
				return fmt.Errorf("%s: %w", strings.Join(args, ", "), err)
			}
			result.Warnings = slices.Concat(t.Warnings(), result.Warnings)
			return printQueue(cmd, result, asJSON)
		},
	}
	trace.register(cmd)
	link.register(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "write JSON")
	return cmd
}
