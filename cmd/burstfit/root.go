package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/internal/diag"
)

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "burstfit",
		Short: "Fit traffic models to captures and predict loss",
		Long: `burstfit reads packet captures and arrival traces, measures long-range
dependence, fits traffic models and predicts the loss of a link.

Exit codes: 0 done; 1 failed; 2 wrong usage or configuration; 3 some sites or
traces failed; 4 a target is missed (only with --fail-on-target).`,
		Example:                    "  burstfit run capture.pcap --out results",
		SilenceErrors:              true,
		SilenceUsage:               true,
		SuggestionsMinimumDistance: 2,
		Args:                       noUnknownCommand,
		RunE:                       func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return diag.Usagef("%w; see \"%s --help\"", err, cmd.CommandPath())
	})
	root.AddCommand(
		newRunCommand(),
		newInspectCommand(),
		newConvertCommand(),
		newFitCommand(),
		newPredictCommand(),
		newNetworkCommand(),
		newReplayCommand(),
		newPlanCommand(),
		newBurstsCommand(),
		newForecastCommand(),
		newLRDCommand(),
		newGenerateCommand(),
		newDescribeCommand(),
		newExportCommand(),
		newInitCommand(),
		newCheckCommand(),
		newHistoryCommand(),
		newWorkerCommand(),
	)
	useWholeFlags(root)
	return root
}

func noUnknownCommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
		return diag.Usagef("unknown command %q; did you mean %s?", args[0], strings.Join(near, " or "))
	}
	return diag.Usagef("unknown command %q; see \"burstfit --help\"", args[0])
}

// needs requires at least one argument, described by what.
func needs(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return diag.Usagef("%s needs %s; see \"%s --help\"", cmd.Name(), what, cmd.CommandPath())
		}
		return nil
	}
}

// needsOne requires exactly one argument, and gives a remedy for more.
func needsOne(what, noun, remedy string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) > 1 {
			return diag.Usagef("%s takes one %s, not %d; %s", cmd.Name(), noun, len(args), remedy)
		}
		return needs(what)(cmd, args)
	}
}

// completeWith has the shell offer values for a flag, which must exist.
func completeWith(cmd *cobra.Command, flag string, values ...string) {
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}
