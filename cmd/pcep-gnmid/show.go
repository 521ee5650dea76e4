package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
	"github.com/pcep-gnmid/pcep-gnmid/internal/terminal"
)

// defaultEvents is how much of the history is shown unless --last says otherwise.
const defaultEvents = 50

// A viewer holds the flags of the commands that read a gateway.
type viewer struct {
	*process
	client     client.Options
	view       terminal.View
	router     address
	json, wide bool
}

func (v *viewer) show(ctx context.Context, show func(terminal.View, context.Context) error) (err error) {
	if v.view.Gateway, err = v.connect(ctx, v.client); err != nil {
		return err
	}
	defer v.view.Gateway.Close()
	v.view.Screen, v.view.Router = v.screen(v.json, v.wide), v.router.String()
	return show(v.view, ctx)
}

func (v *viewer) routerFlag(cmd *cobra.Command) {
	cmd.Flags().VarP(&v.router, "router", "r", "show only what concerns this router")
}

// table returns a command that takes no arguments, and --status if there are statuses.
func (v *viewer) table(name, short string, show func(terminal.View, context.Context) error, statuses []string) *cobra.Command {
	cmd := &cobra.Command{
		Use: name, Short: short, Args: cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error { return v.show(cmd.Context(), show) },
	}
	if statuses != nil {
		choiceFlag(cmd, &v.view.Status, "status", "show only what has this status", statuses...)
	}
	return cmd
}

func (p *process) showCommand() *cobra.Command {
	v := &viewer{process: p}
	cmd := group("show", "Show a running gateway's peers, LSPs, history, pools or alarms")
	cmd.Example = `  pcep-gnmid show peers
  pcep-gnmid show lsps --router 192.0.2.3 --status fallback
  pcep-gnmid show lsp gold
  pcep-gnmid show alarms -a gw1:9339 --tls-ca ca.pem -u operator
  pcep-gnmid show lsps --json | jq -r '.[].name'`
	clientFlags(cmd, &v.client)
	cmd.PersistentFlags().BoolVar(&v.json, "json", false, "write every leaf, as JSON")
	cmd.PersistentFlags().BoolVar(&v.wide, "wide", false, "write every column in full, however narrow the terminal")

	peers := v.table("peers", "Show each peer and its session", terminal.View.Peers, terminal.PeerStatuses)
	peers.Long = peers.Short + `.

NEGOTIATED has U for update, I for instantiation, X for explicit path, T for
transit eligible and E for BSID fallback.`
	lsps := v.table("lsps", "Show what routers report beside what was asked of them", terminal.View.LSPs, terminal.LSPStatuses)
	lsps.Long = lsps.Short + `.

STATE, FLAGS, ALLOCATED and BINDING are the router's word. FLAGS has D for
delegated, X for an explicit path and T for transit eligible. INTENT and REASON
say how far the gateway has got with what was set under lsps.`
	history := v.table("history", "Show what has happened to binding SIDs", terminal.View.History, terminal.HistoryStatuses)
	history.Flags().StringVar(&v.view.LSP, "lsp", "", "show only the events of LSPs with this `NAME`")
	history.Flags().UintVar(&v.view.Last, "last", defaultEvents, "show the newest `N` events, or with 0 all")
	lsp := &cobra.Command{
		Use: "lsp NAME", Short: "Show one LSP in full", Args: cobra.ExactArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			v.view.LSP = args[0]
			return v.show(cmd.Context(), terminal.View.OneLSP)
		},
	}
	cmd.AddCommand(peers, lsps, lsp, history,
		v.table("alarms", "Show the alarms that are raised or lately cleared", terminal.View.Alarms, terminal.AlarmStatuses),
		v.table("cluster", "Show the gateways of a cluster, and which holds each router", terminal.View.Cluster, nil))
	for _, filtered := range cmd.Commands() {
		v.routerFlag(filtered)
	}
	cmd.AddCommand(v.table("pools", "Show a head-end's pools of binding SIDs", terminal.View.Pools, nil))
	return cmd
}

func (p *process) watchCommand() *cobra.Command {
	v := &viewer{process: p}
	cmd := &cobra.Command{
		Use:   "watch [peers|lsps|history|pools|alarms]...",
		Short: "Print a running gateway's changes as they happen",
		Long: `Print a line for each change, with the leaves that changed, until interrupted.
With no argument, everything is watched but the counters.`,
		Example: `  pcep-gnmid watch
  pcep-gnmid watch history alarms --router 192.0.2.3
  pcep-gnmid watch lsps --lsp gold --json`,
		ValidArgs: terminal.Topics,
		Args:      cobra.OnlyValidArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			topics := slices.DeleteFunc(slices.Clone(terminal.Topics), func(t string) bool { return len(args) > 0 && !slices.Contains(args, t) })
			return v.show(cmd.Context(), func(view terminal.View, ctx context.Context) error {
				return unlessStopped(ctx, view.Watch(ctx, topics))
			})
		},
	}
	clientFlags(cmd, &v.client)
	v.routerFlag(cmd)
	cmd.Flags().StringVar(&v.view.LSP, "lsp", "", "show only what concerns LSPs with this `NAME`")
	cmd.Flags().BoolVar(&v.json, "json", false, "write each change as a line of JSON")
	return cmd
}
