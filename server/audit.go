package server

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema"
)

const (
	// maxAuditPaths is how many of a Set's paths the log spells out.
	maxAuditPaths = 32
	// maxAuditPathBytes is above the longest path of the schema with its keys.
	maxAuditPathBytes = 512
	// maxStatusBytes keeps a status within the 8 KB of metadata that gRPC's C
	// clients accept.
	maxStatusBytes = 2048
)

// audit logs one Set: who, which paths and the result. It logs no value, since
// a value may be a key.
func (s *service) audit(ctx context.Context, req *gnmi.SetRequest, result error, took time.Duration) {
	var paths []string
	operations := 0
	eachOperation(req, func(op gnmi.UpdateResult_Operation, path *gnmi.Path) {
		if operations++; operations <= maxAuditPaths {
			paths = append(paths, strings.ToLower(op.String())+" "+auditPath(req.GetPrefix(), path))
		}
	})
	if operations > maxAuditPaths {
		paths = append(paths, fmt.Sprintf("and %d more", operations-maxAuditPaths))
	}

	c, level := callerOf(ctx), slog.LevelInfo
	attrs := []slog.Attr{
		slog.String("user", c.Name), slog.String("auth", c.proof), slog.String("from", addressOf(ctx)),
		slog.Int("operations", operations), slog.String("paths", strings.Join(paths, "; ")),
	}
	if request, err := setExtensions(req.GetExtension()); err == nil {
		if commit := request.Commit; commit != nil {
			attrs = append(attrs, slog.String("commit", commitActions[commit.Action]+" "+commit.ID))
		}
		if e := request.Election; e != nil {
			attrs = append(attrs, slog.String("role", e.Role), slog.String("election", fmt.Sprintf("%d:%d", e.High, e.Low)))
		}
	}
	attrs = append(attrs, slog.String("result", status.Code(result).String()), slog.Duration("took", took))
	if result != nil {
		level = slog.LevelWarn
		attrs = append(attrs, slog.String("error", status.Convert(result).Message()))
	}
	s.log.LogAttrs(ctx, level, "gNMI Set", attrs...)
}

var commitActions = map[config.CommitAction]string{
	config.CommitStart:       "start",
	config.CommitConfirm:     "confirm",
	config.CommitCancel:      "cancel",
	config.CommitSetRollback: "set-rollback-duration",
}

// auditPath writes a path as the client spelled it, whether or not it is valid.
func auditPath(parts ...*gnmi.Path) string {
	var b strings.Builder
	for _, part := range parts {
		for _, elem := range part.GetElem() {
			b.WriteString("/" + elem.GetName())
			for _, key := range slices.Sorted(maps.Keys(elem.GetKey())) {
				fmt.Fprintf(&b, "[%s=%s]", key, schema.EscapeKey(elem.GetKey()[key]))
			}
		}
		if len(part.GetElem()) == 0 {
			for _, element := range part.GetElement() { //nolint:staticcheck // old clients send nothing else
				b.WriteString("/" + element)
			}
		}
	}
	if b.Len() == 0 {
		return "/"
	}
	return clipText(b.String(), maxAuditPathBytes)
}

func clipText(s string, limit int) string {
	if len(s) <= limit {
		return s
	}
	return strings.ToValidUTF8(s[:limit], "") + "..."
}
