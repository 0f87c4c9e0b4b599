// Command burstfit turns captured traffic into fitted models and loss
// predictions. Run "burstfit help" for its commands.
package main

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/progress"
	"github.com/burstfit/burstfit/internal/version"
)

// Exit codes.
const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
	exitPartly = 3
	exitTarget = 4
)

// exitError has its own exit code. It has no message if all has been said.
type exitError struct {
	code    int
	message string
}

func (e exitError) Error() string { return e.message }

func main() {
	option.UseFlags()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After the first signal a second one ends the process at once.
	context.AfterFunc(ctx, stop)
	os.Exit(execute(ctx, newRootCommand()))
}

func execute(ctx context.Context, root *cobra.Command) int {
	// Naming a development build takes a pass over the executable, so it waits until asked.
	root.Version = "see the template"
	cobra.AddTemplateFunc("version", version.String)
	root.SetVersionTemplate("burstfit {{version}}\n")

	if fd := int(os.Stderr.Fd()); term.IsTerminal(fd) && os.Getenv("TERM") != "dumb" {
		b := newBar(os.Stderr, func() int { return terminalWidth(fd) }, time.Now)
		defer b.clear()
		root.SetOut(b.above(os.Stdout))
		root.SetErr(b.above(os.Stderr))
		ctx = progress.With(ctx, b.report)
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitDone
	}
	code, message := explain(err)
	if format, _ := cmd.Flags().GetString("log-format"); message != "" && format == "json" { // not every command has it
		slog.New(slog.NewJSONHandler(root.ErrOrStderr(), nil)).Error(message, "exit_code", code)
	} else if message != "" {
		root.PrintErrln("burstfit:", message)
	}
	return code
}

func terminalWidth(fd int) int {
	if width, _, err := term.GetSize(fd); err == nil && width > 0 {
		return width
	}
	return 80
}

func explain(err error) (code int, message string) {
	if exit, ok := errors.AsType[exitError](err); ok {
		return exit.code, exit.message
	}
	switch {
	case errors.Is(err, context.Canceled):
		return exitFailed, "interrupted"
	case diag.IsUsage(err):
		return exitUsage, err.Error()
	}
	return exitFailed, err.Error()
}
