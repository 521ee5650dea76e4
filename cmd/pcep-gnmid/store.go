package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pcep-gnmid/pcep-gnmid/bridge"
	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
	"github.com/pcep-gnmid/pcep-gnmid/internal/store"
)

func (p *process) backupCommand() *cobra.Command {
	var opts client.Options
	cmd := &cobra.Command{
		Use:   "backup NAME",
		Short: "Have a running gateway write a backup of its store",
		Long: `Have a running gateway write a consistent copy of its store to backups/NAME.db
in its data folder. A backup never replaces a file.`,
		Example:           `  pcep-gnmid backup "nightly-$(date +%F)"`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			name := strings.TrimSuffix(args[0], ".db")
			value, err := json.Marshal(name)
			if err != nil {
				return err
			}
			gateway, err := p.connect(cmd.Context(), opts)
			if err != nil {
				return err
			}
			defer gateway.Close()
			if err = gateway.Set(cmd.Context(), client.Update{Path: client.Entity("actions/backup"), JSON: string(value)}); err == nil {
				fmt.Fprintf(p.stdout, "The gateway wrote backups/%s.db in its data folder.\n", name)
			}
			return err
		},
	}
	clientFlags(cmd, &opts)
	return cmd
}

func (p *process) restoreCommand() *cobra.Command {
	dir, role := "", rolePCE
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Make a backup the store of a stopped gateway",
		Long:  "Verify a backup, and make it the store of a data folder that has none and is not in use.",
		Example: `  mv /var/lib/pcep-gnmid/store.db /var/lib/pcep-gnmid/store.db.old
  pcep-gnmid restore --data-dir /var/lib/pcep-gnmid nightly.db`,
		Args: cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			dir, err := p.dataDir(dir, role)
			if err != nil {
				return err
			}
			if err = store.Restore(args[0], dir); err == nil {
				fmt.Fprintf(p.stdout, "Restored %s to %s.\n", args[0], dir)
			}
			return err
		},
	}
	dataDirFlag(cmd, &dir)
	choiceFlag(cmd, &role, "role", "whose default data folder to restore to", rolePCE, rolePCC)
	return cmd
}

func (p *process) clusterCommand() *cobra.Command {
	var dir string
	var etcd bridge.Etcd
	imports := &cobra.Command{
		Use:   "import",
		Short: "Copy a stopped gateway's configuration into etcd",
		Long: `Copy a stopped gateway's configuration and claims to a prefix in etcd that has none.
Then start that gateway with --etcd, and the others with empty data folders.`,
		Example:           "  pcep-gnmid cluster import --data-dir /var/lib/pcep-gnmid --etcd https://etcd1:2379 --etcd-ca ca.pem",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			dir, err := p.dataDir(dir, rolePCE)
			if err != nil {
				return err
			}
			log := newLogger(p.stderr, "text", "warn")
			local, err := store.Open(store.Options{Dir: dir, Log: log})
			if err != nil {
				return err
			}
			revision, err := store.Import(cmd.Context(), local, store.EtcdOptions{
				Endpoints: etcd.Endpoints, Prefix: etcd.Prefix, User: etcd.User, PasswordFile: etcd.PasswordFile,
				CAFile: etcd.CAFile, CertFile: etcd.CertFile, KeyFile: etcd.KeyFile, Log: log,
			})
			if err = errors.Join(err, local.Close()); err == nil {
				fmt.Fprintf(p.stdout, "etcd has the configuration of %s, at revision %d. Start the gateways with --etcd.\n", dir, revision)
			}
			return err
		},
	}
	dataDirFlag(imports, &dir)
	etcdFlags(imports.Flags(), &etcd)
	must(imports.MarkFlagRequired("etcd"))
	cmd := group("cluster", "Move a gateway into a cluster")
	cmd.AddCommand(imports)
	return cmd
}
