package main

import (
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
)

func newNetworkCommand() *cobra.Command {
	var opts queue.NetworkOptions
	var packets float64
	cmd := &cobra.Command{
		Use:   "network NET.yaml",
		Short: "Predict loss and delay at each node and along each path of a network",
		Long: `Predict loss and delay at each node and along each path of a feed-forward network.

The file lists the links, and the models that feed them:

  nodes:
    - {name: edge, rate: 20000pps, buffer: 100, to: {core: 0.7}}
    - {name: core, rate: 155Mbit/s, buffer: 64KiB}
  sources:
    - {name: office, model: office.json, node: edge}
    - {name: backup, model: backup.json, path: [core], priority: low}

The prediction is an approximation, which --simulate checks.`,
		Example: `  burstfit network net.yaml
  burstfit network net.yaml --growth 1.5 --simulate`,
		Args: needsOne("a network file", "file", "list the models in it"),
		RunE: func(cmd *cobra.Command, args []string) error {
			simulates := opts.Simulate || opts.SimulateOnly
			switch err := checkGrowth(opts.Growth); {
			case err != nil:
				return err
			case !(packets >= 1 && packets <= 1e10):
				return diag.Usagef("--packets is %g; give a number up to the limit of 1e10, such as 1e7", packets)
			case !simulates && (cmd.Flags().Changed("packets") || cmd.Flags().Changed("seed")):
				return diag.Usagef("--packets and --seed are for a simulation; add --simulate")
			}
			opts.Packets = int64(packets)
			n, err := readNetwork(cmd, args[0])
			if err != nil {
				return err
			}
			result, err := queue.PredictNetwork(cmd.Context(), n, opts)
			if err != nil {
				return err
			}
			return printResult(cmd, result, result.Warnings, report.NetworkText, report.NetworkJSON)
		},
	}
	flags := cmd.Flags()
	flags.StringVar((*string)(&opts.Output), "output-model", string(queue.QueueLevels),
		"`model` of a node's departures: levels, or the rougher two-state")
	flags.Float64Var(&opts.Growth, "growth", 1, "make every source this much faster, on the links sized before growth")
	flags.BoolVar(&opts.Simulate, "simulate", false, "check the prediction by simulation, with 95% intervals")
	flags.BoolVar(&opts.SimulateOnly, "simulate-only", false,
		"simulate without predicting, for a network too large to solve")
	flags.Float64Var(&packets, "packets", 1e7, "`number` of packets to simulate")
	flags.Uint64Var(&opts.Seed, "seed", 1, "seed of the simulation")
	registerJSON(cmd, "write JSON")
	return cmd
}

// readNetwork reads a network file; "-" is standard input.
func readNetwork(cmd *cobra.Command, path string) (*queue.Network, error) {
	in, name := cmd.InOrStdin(), "standard input"
	if path != "-" {
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer f.Close() //nolint:errcheck // only read
		in, name = f, path
	}
	n, err := queue.ReadNetwork(in, filepath.Dir(path))
	return n, about(err, name)
}
