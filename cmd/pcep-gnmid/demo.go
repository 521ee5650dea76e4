package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"regexp"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/pcep-gnmid/pcep-gnmid/internal/lab"
)

// trickleInterval is slow enough for a person to follow with watch.
const trickleInterval = 2 * time.Second

type demo struct {
	*process
	lab.Options
	routers, lsps int
	exit          bool
	logLevel      string
	// anyPort lets gNMI move if its port is taken, because nobody asked for that port.
	anyPort bool
}

func (p *process) demoCommand() *cobra.Command {
	d := &demo{process: p, Options: lab.Options{GNMIListen: defaultGNMIAddress}, logLevel: "error"}
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Play the drafts' examples on a small network, and keep it running",
		Long: `Run a PCE and some head-ends in this process, with PCEP over TCP on 127.0.0.1.
Play the drafts' examples through gNMI, and keep serving until interrupted.
It needs no root, and its temporary files are removed.`,
		Example: `  pcep-gnmid demo

  # A lab for trying a collector
  pcep-gnmid demo --routers 50 --lsps 10000 --metrics-listen 127.0.0.1:9340`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if !cmd.Flags().Changed("lsps") {
				d.lsps = d.routers
			}
			if err := d.check(); err != nil {
				return err
			}
			d.anyPort = !cmd.Flags().Changed("gnmi-listen")
			d.Log, d.Version = newLogger(p.stderr, "text", d.logLevel), readBuild().version
			// A closed terminal or pipe must not leave the files behind either. SIGPIPE cannot
			// be a reason to stop, since a write to any socket that has closed raises it too.
			signal.Ignore(syscall.SIGPIPE)
			return untilSignalled(cmd.Context(), p.signals(syscall.SIGHUP), d.run)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.IntVar(&d.routers, "routers", lab.StoryRouters, "run `N` head-ends")
	flags.IntVar(&d.lsps, "lsps", 0, "add `N` LSPs in all, and keep changing them (default one for each router)")
	flags.BoolVar(&d.exit, "exit", false, "exit after the steps")
	flags.Var((*listenAddress)(&d.GNMIListen), "gnmi-listen", "where the PCE serves gNMI")
	flags.BoolVar(&d.AllowUnauthenticated, "allow-unauthenticated", false, "permit gNMI off loopback, for anyone who can reach it")
	flags.Var((*listenAddress)(&d.MetricsListen), "metrics-listen", "where the PCE serves /metrics (default nowhere)")
	choiceFlag(cmd, &d.logLevel, "log-level", "the least that is logged", logLevels...)
	return cmd
}

func (d *demo) check() error {
	switch {
	case d.routers < lab.StoryRouters || d.routers > lab.MaxRouters:
		return usagef("--routers must be from %d, which the examples need, to %d", lab.StoryRouters, lab.MaxRouters)
	case d.lsps < 0 || d.lsps > min(lab.MaxLSPs, d.routers*lab.MaxLSPsPerRouter):
		return usagef("--lsps must be from 0 to %d, and at most %d for each router", lab.MaxLSPs, lab.MaxLSPsPerRouter)
	}
	return lab.Fits(d.routers)
}

func (d *demo) run(ctx, hurry context.Context) error {
	network, err := lab.Start(ctx, d.Options)
	if errors.Is(err, syscall.EADDRINUSE) && d.anyPort {
		d.GNMIListen = "127.0.0.1:0"
		if network, err = lab.Start(ctx, d.Options); err == nil {
			fmt.Fprintf(d.stdout, "%s is in use, so gNMI is on another port.\n", defaultGNMIAddress)
		}
	}
	if err != nil {
		return unlessStopped(ctx, err)
	}
	return errors.Join(unlessStopped(ctx, d.play(ctx, network)), network.Close(hurry))
}

func (d *demo) play(ctx context.Context, network *lab.Lab) error {
	fmt.Fprintf(d.stdout, "A PCE is serving gNMI on %s. Each result below is read from there.\n", network.PCE.GNMI)
	if err := network.Play(ctx, d.stdout); err != nil {
		return err
	}
	if d.routers > lab.StoryRouters || d.lsps > d.routers {
		fmt.Fprintf(d.stdout, "\nGrowing the lab to %d routers and %d more LSPs...\n", d.routers, d.lsps)
	}
	if err := network.Grow(ctx, d.routers); err != nil {
		return err
	}
	if err := network.Populate(ctx, d.lsps); err != nil {
		return err
	}
	if d.lsps > 0 {
		fmt.Fprintf(d.stdout, "\nThe %d routers have reported %d more LSPs of their own.\n", len(network.Routers), d.lsps)
	}
	if d.exit {
		return nil
	}
	d.suggest(network)
	if _, err := fmt.Fprintln(d.stdout, "\nPress Ctrl-C to stop."); err != nil {
		return err
	}
	network.Trickle(ctx, trickleInterval)
	<-ctx.Done()
	return nil
}

func (d *demo) suggest(network *lab.Lab) {
	address := ""
	if network.PCE.GNMI != defaultGNMIAddress {
		address = " -a " + network.PCE.GNMI
	}
	fmt.Fprintf(d.stdout, `
Try these in another terminal:

  %[1]s show lsps%[2]s
  %[1]s show lsp LSP_A%[2]s
  %[1]s watch%[2]s
  %[1]s show pools -a %[4]s

  %[3]s get --path '/pcep/entity/lsp-db/lsp[pcc-id=%[5]s]/binding'
  %[3]s subscribe --stream-mode on-change --path /pcep/entity/bsid-history
  %[3]s set --update-value fallback \
      --update-path '/pcep/entity/lsps/lsp[pcc-id=%[5]s][name=silver]/binding/on-unavailable'

The pools are R3's own, and the Set brings silver up.
`, programName(), address, "gnmic -a "+network.PCE.GNMI+" --skip-verify", network.Routers[2].GNMI, network.Routers[2].Addr)
	if d.lsps > 0 {
		fmt.Fprintf(d.stdout, "One of the LSPs named lab-N changes every %v.\n", trickleInterval)
	}
	if network.PCE.Metrics != "" {
		fmt.Fprintf(d.stdout, "Metrics are at http://%s/metrics.\n", network.PCE.Metrics)
	}
}

var needsNoQuotes = regexp.MustCompile(`^[\w./+-]+$`)

// programName returns what runs this program in another shell.
func programName() string {
	self, err := os.Executable()
	if err != nil {
		return "pcep-gnmid"
	}
	if found, err := exec.LookPath("pcep-gnmid"); err == nil && sameFile(found, self) {
		return "pcep-gnmid"
	}
	if needsNoQuotes.MatchString(self) {
		return self
	}
	return "'" + strings.ReplaceAll(self, "'", `'\''`) + "'"
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
