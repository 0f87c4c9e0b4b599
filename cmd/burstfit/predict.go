package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
)

func newPredictCommand() *cobra.Command {
	var link linkFlags
	var traffic modelFlags
	var waiting bool
	cmd := &cobra.Command{
		Use:   "predict MODEL...",
		Short: "Predict the loss and delay of a link fed by the sum of some models",
		Long: `Predict the loss and delay of a link fed by the sum of some models.

Loss is the share of packets that the buffer drops. Overflow is the share that
would not fit it if the queue were let grow. Without link flags, the loads are
0.5 and 0.8 and the buffers 10, 100 and 1000 packets.

Loss comes in rare, heavy spells, which its long-run share hides. --horizon adds
the mean time to the first overflow of an empty queue, the chance of one within
the horizon, and the loss in a horizon that has one.

A policer or a shaper loses what a buffer larger by its --burst would. Only a
model of kind transfers answers for fq_codel.

The senders of a model of kind transfers back off, as TCP does. It adds transfer
times, and sources and growth then both mean more connections.`,
		Example: `  burstfit predict model.json --load 0.5,0.8 --buffer 10,100,1000
  burstfit predict model.json --rate 155Mbit/s --buffer 64KiB,5ms --growth 1.5
  burstfit predict model.json --load 0.5 --buffer 1000 --horizon 5min --quantile 0.99`,
		Args: needs("a model file"),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts, err := link.grid()
			if err := cmp.Or(err, traffic.apply(cmd, &opts)); err != nil {
				return err
			}
			models, err := readTraffic(cmd, args, opts)
			if err != nil {
				return err
			}
			predict := queue.Predict
			if waiting {
				predict = queue.PredictWaiting
			}
			result, err := predict(cmd.Context(), models, opts)
			if err != nil {
				return err
			}
			return printResult(cmd, result, result.Warnings, report.QueueText, report.QueueJSON)
		},
	}
	link.register(cmd)
	traffic.register(cmd)
	cmd.Flags().BoolVar(&waiting, "waiting", false, "for slotted models, add bounds on the waiting-time distribution")
	registerJSON(cmd, "write JSON")
	return cmd
}
