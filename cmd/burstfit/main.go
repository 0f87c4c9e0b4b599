// Command burstfit turns captured traffic into fitted models and loss
// predictions. Run "burstfit help" for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/burstfit/burstfit/internal/diag"
)

// Exit codes.
const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After the first signal a second one ends the process at once.
	context.AfterFunc(ctx, stop)
	os.Exit(exitCode(newRootCommand().ExecuteContext(ctx)))
}

func exitCode(err error) int {
	if err == nil {
		return exitDone
	}
	if errors.Is(err, context.Canceled) {
		fmt.Fprintln(os.Stderr, "burstfit: interrupted")
		return exitFailed
	}
	fmt.Fprintln(os.Stderr, "burstfit:", err)
	if diag.IsUsage(err) {
		return exitUsage
	}
	return exitFailed
}
