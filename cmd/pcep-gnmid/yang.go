package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/pcep-gnmid/pcep-gnmid/internal/yangsimple"
	"github.com/pcep-gnmid/pcep-gnmid/yang"
)

func (p *process) yangCommand() *cobra.Command {
	var published string
	cmd := &cobra.Command{
		Use:   "yang DIR",
		Short: "Write the gateway's YANG modules to a folder",
		Long: `Write the gateway's own YANG modules to a folder, in place of any of the same names.
ietf.lock, written beside them, gives the SHA-256 and the address of each published
module that they need.

gnmic cannot load the published modules as they are. With --published, DIR/gnmic gets
a simplified copy of them and of ours, which has the same data tree.`,
		Example: `  pcep-gnmid yang models

  pcep-gnmid yang models --published ietf
  gnmic --file models/gnmic path`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
		RunE: func(_ *cobra.Command, args []string) error {
			if err := p.writeModules(args[0]); err != nil || published == "" {
				return err
			}
			simplified := filepath.Join(args[0], "gnmic")
			if err := yangsimple.Write(simplified, published); err != nil {
				return err
			}
			fmt.Fprintln(p.stdout, simplified)
			return nil
		},
	}
	cmd.Flags().StringVar(&published, "published", "", "`FOLDER` of the modules in ietf.lock, from which to write a copy for gnmic")
	must(cmd.MarkFlagDirname("published"))
	return cmd
}

func (p *process) writeModules(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	return fs.WalkDir(yang.Files(), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(yang.Files(), name)
		if err != nil {
			return err
		}
		path := filepath.Join(dir, name)
		if err = os.WriteFile(path, data, 0o666); err == nil {
			fmt.Fprintln(p.stdout, path)
		}
		return err
	})
}
