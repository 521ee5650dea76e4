// Package yang holds the gateway's own YANG modules, and names the published
// ones on which they build.
package yang

import (
	"embed"
	"io/fs"
)

//go:embed *.yang ietf.lock
var files embed.FS

// Files returns our modules, each as NAME.yang, and ietf.lock, which gives the
// SHA-256 and source of every published module that they need.
func Files() fs.FS { return files }

// A Module is a YANG module that the gateway implements.
type Module struct {
	Name, Organization, Revision string
}

// Modules lists the implemented modules, the published ones first.
func Modules() []Module {
	const (
		ietf = "IETF PCE (Path Computation Element) Working Group"
		us   = "The pcep-gnmid project"
	)
	return []Module{
		{"ietf-pcep", ietf, "2025-09-12"},
		{"ietf-pcep-stats", ietf, "2025-09-12"},
		{"pcep-gateway", us, "2026-12-21"},
		{"pcep-lsp-state-reporting", us, "2026-12-21"},
		{"pcep-bsid-fallback", us, "2026-12-21"},
		{"pcep-gateway-deviations", us, "2026-12-21"},
	}
}
