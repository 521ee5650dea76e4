// Command pcep-gnmid is a stateful PCEP speaker whose configuration and state are served
// over gNMI, and the terminal client for it.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

// Exit statuses, besides 0.
const (
	exitFailure = 1
	exitUsage   = 2
)

// A process is what a command knows of the world outside, besides its arguments.
type process struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	getenv         func(string) string
	// signals subscribes to the signals that ask a daemon to stop. Commands that do not
	// call it are ended by them.
	signals func(also ...os.Signal) <-chan os.Signal
}

func main() {
	p := &process{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr, getenv: os.Getenv}
	p.signals = func(also ...os.Signal) <-chan os.Signal {
		c := make(chan os.Signal, 2)
		signal.Notify(c, append(also, syscall.SIGINT, syscall.SIGTERM)...)
		return c
	}
	os.Exit(p.run(context.Background(), os.Args[1:]))
}

// run carries out one command line, and returns the exit status.
func (p *process) run(ctx context.Context, args []string) int {
	root := p.rootCommand()
	accepted := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := p.readEnvironment(cmd); err != nil {
			return err
		}
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		accepted = err == nil
		return err
	}
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if _, misused := errors.AsType[usageError](err); misused || !accepted {
		fmt.Fprintf(p.stderr, "pcep-gnmid: %v\nSee '%s --help'.\n", err, cmd.CommandPath())
		return exitUsage
	}
	if _, logged := errors.AsType[loggedError](err); !logged {
		fmt.Fprintf(p.stderr, "pcep-gnmid: %v\n", err)
	}
	return exitFailure
}

func (p *process) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "pcep-gnmid",
		Short: "A stateful PCEP speaker with a gNMI interface",
		Long: `pcep-gnmid speaks PCEP to routers and serves the RFC 9826 model over gNMI.
A Set becomes PCInitiate and PCUpd; every report from a router becomes telemetry.

Each flag can also be given in the environment: --data-dir is PCEP_GNMID_DATA_DIR.`,
		Version:       readBuild().version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetIn(p.stdin)
	root.SetOut(p.stdout)
	root.SetErr(p.stderr)
	root.AddCommand(p.serveCommand(), p.versionCommand())
	return root
}

// A usageError is a fault in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// A loggedError is in the log already.
type loggedError struct{ error }
