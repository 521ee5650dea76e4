package lab

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
)

func start(t *testing.T) *Lab {
	t.Helper()
	l, err := Start(t.Context(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestPlayFailsWhenTheNetworkDiffers(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	l := start(t)
	defer l.Close(t.Context()) //nolint:errcheck // The next test checks it.
	if err := l.PCE.Set(t.Context(), client.Update{Path: client.Entity("capabilities/bsid-fallback"), JSON: "false"}); err != nil {
		t.Fatal(err)
	}
	if err := l.Play(t.Context(), io.Discard); err == nil || !strings.Contains(err.Error(), "step 1 failed") {
		t.Errorf("Play: %v", err)
	}
}

func TestOnlyAbandonedFoldersAreRemoved(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	running := start(t)
	abandoned, err := os.MkdirTemp("", folderPattern)
	if err == nil {
		err = os.WriteFile(filepath.Join(abandoned, "gnmi.crt"), nil, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	if err := start(t).Close(t.Context()); err != nil {
		t.Error(err)
	}
	if diff := cmp.Diff([]string{running.Certificate()}, Certificates()); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if err := running.Close(t.Context()); err != nil {
		t.Error(err)
	}
}
