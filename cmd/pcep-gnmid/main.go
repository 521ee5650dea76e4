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
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
	"github.com/pcep-gnmid/pcep-gnmid/internal/terminal"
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
	cobra.EnableCommandSorting = false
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
		p.complain(err)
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
	root.SetFlagErrorFunc(suggestFlag)
	root.SetIn(p.stdin)
	root.SetOut(p.stdout)
	root.SetErr(p.stderr)
	root.AddCommand(p.demoCommand(), p.serveCommand(), p.showCommand(), p.watchCommand(), p.decodeCommand(), p.userCommand(),
		p.backupCommand(), p.restoreCommand(), p.clusterCommand(), p.yangCommand(), p.versionCommand())
	return root
}

// suggestFlag adds the nearest known flag to the error for an unknown one.
func suggestFlag(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok || unknown.GetSpecifiedShortnames() != "" {
		return err
	}
	var names []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	return fmt.Errorf("%w; the nearest is --%s", err, schema.Nearest(unknown.GetSpecifiedName(), names))
}

// group returns a command that only holds others. Left to cobra, a misspelt one would succeed.
func group(name, short string) *cobra.Command {
	return &cobra.Command{
		Use: name, Short: short, DisableFlagsInUseLine: true,
		Args: func(cmd *cobra.Command, args []string) error {
			var names []string
			for _, sub := range cmd.Commands() {
				names = append(names, sub.Name())
			}
			if len(args) == 0 {
				return fmt.Errorf("%s needs one of: %s", name, strings.Join(names, ", "))
			}
			return fmt.Errorf("%s has no command %q; choose from: %s", name, args[0], strings.Join(names, ", "))
		},
		Run: func(*cobra.Command, []string) {}, // Without it, Args is not consulted.
	}
}

// complain writes an error, any line of which may hold text from a gateway or a router.
func (p *process) complain(err error) {
	for line := range strings.SplitSeq(err.Error(), "\n") {
		fmt.Fprintln(p.stderr, "pcep-gnmid:", terminal.Printable(line))
	}
}

// A usageError is a fault in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// A loggedError is in the log already.
type loggedError struct{ error }
