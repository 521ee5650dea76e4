package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// variableAnnotation names a flag's variable, where the usual one means something else to another command.
const variableAnnotation = "variable"

func variable(f *pflag.Flag) string {
	name := f.Name
	if other := f.Annotations[variableAnnotation]; other != nil {
		name = other[0]
	}
	return "PCEP_GNMID_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
}

// readEnvironment sets each flag that the command line left out from its variable.
func (p *process) readEnvironment(cmd *cobra.Command) (err error) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		value := p.getenv(variable(f))
		// --help and --version are cobra's, and images often have a PCEP_GNMID_VERSION.
		if f.Changed || value == "" || f.Annotations[cobra.FlagSetByCobraAnnotation] != nil {
			return
		}
		if fault := cmd.Flags().Set(f.Name, value); fault != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", variable(f), fault))
		}
	})
	return err
}

// dataDir returns the folder that was given, or else the role's in the user's state directory.
func (p *process) dataDir(given, role string) (string, error) {
	state, home := p.getenv("XDG_STATE_HOME"), p.getenv("HOME")
	switch {
	case given != "":
		return given, nil
	case filepath.IsAbs(state):
	case home == "":
		return "", usagef("there is no home folder in which to keep data; give --data-dir")
	case runtime.GOOS == "darwin":
		state = filepath.Join(home, "Library", "Application Support")
	default:
		state = filepath.Join(home, ".local", "state")
	}
	return filepath.Join(state, "pcep-gnmid", role), nil
}
