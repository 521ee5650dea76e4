//go:build interop && !linux

package interop

import (
	"testing"

	"github.com/pcep-gnmid/pcep-gnmid/test/internal/rig"
)

func TestMain(m *testing.M) { rig.Main(m.Run, gnmiCLIPackage) }
