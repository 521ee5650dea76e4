//go:build interop

package interop

import (
	"os"
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/internal/testneed"
)

const (
	gnmiCLIPackage   = "github.com/openconfig/gnmi/cmd/gnmi_cli"
	isolatedVariable = "INTEROP_ISOLATED"
)

// needNamespace is for tests that use fixed ports or addresses, and so do not run in parallel.
func needNamespace(t *testing.T) {
	t.Helper()
	if os.Getenv(isolatedVariable) == "" {
		testneed.Missing(t, "a network namespace: Linux, root and the ip program")
	}
}
