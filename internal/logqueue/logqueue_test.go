package logqueue

import (
	"io"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
)

func TestStalledDestinationBlocksNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, stalled := io.Pipe()
		log, flush := New(slog.New(slog.NewTextHandler(stalled, nil)))
		log.With("peer", "a").Info("first")
		synctest.Wait()
		for range capacity + 7 {
			log.Info("more")
		}
		go func() {
			flush()
			stalled.CloseWithError(io.EOF)
		}()
		text, err := io.ReadAll(reader)
		if err != nil {
			t.Fatal(err)
		}
		lines := strings.Split(strings.TrimSpace(string(text)), "\n")
		if len(lines) != capacity+2 || !strings.HasSuffix(lines[0], "first peer=a") || !strings.HasSuffix(lines[len(lines)-1], "records=7") {
			t.Errorf("got %d lines, from %q to %q", len(lines), lines[0], lines[len(lines)-1])
		}
	})
}
