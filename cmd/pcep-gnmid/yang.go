package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/pcep-gnmid/pcep-gnmid/yang"
)

func (p *process) yangCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "yang DIR",
		Short: "Write the gateway's YANG modules to a folder",
		Long: `Write the gateway's own YANG modules to a folder, in place of any of the same names.
ietf.lock, written beside them, gives the SHA-256 and the address of each published
module that they need.`,
		Example:           "  pcep-gnmid yang models",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
		RunE:              func(_ *cobra.Command, args []string) error { return p.writeModules(args[0]) },
	}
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
