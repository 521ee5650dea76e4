package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version and commit are set by the Makefile, through the linker.
var version, commit string

// A build says where the binary came from, as far as that was recorded.
type build struct{ version, commit string }

func readBuild() build {
	info, _ := debug.ReadBuildInfo()
	return describeBuild(build{version, commit}, cmp.Or(info, &debug.BuildInfo{}))
}

// describeBuild prefers what the linker was told to what the go command recorded: the
// module's version after go install, and the checkout's state after go build.
func describeBuild(stamped build, info *debug.BuildInfo) build {
	settings := map[string]string{}
	for _, s := range info.Settings {
		settings[s.Key] = s.Value
	}
	recorded := build{info.Main.Version, settings["vcs.revision"]}
	if recorded.version == "(devel)" {
		recorded.version = ""
	}
	if settings["vcs.modified"] == "true" {
		recorded.commit += "-dirty"
	}
	return build{cmp.Or(stamped.version, recorded.version, "devel"), cmp.Or(stamped.commit, recorded.commit)}
}

func (b build) String() string {
	text := fmt.Sprintf("pcep-gnmid %s %s %s/%s", b.version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
	if b.commit != "" {
		text += " commit " + b.commit
	}
	return text
}

func (p *process) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "version",
		Short:             "Print the version",
		Long:              `Print the version. It is "devel" if the build recorded none.`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		Run:               func(*cobra.Command, []string) { fmt.Fprintln(p.stdout, readBuild()) },
	}
}
