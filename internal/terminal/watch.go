package terminal

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/openconfig/gnmi/value"
	"github.com/openconfig/ygot/ygot"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/client"
)

// Topics are what Watch can follow.
var Topics = []string{"peers", "lsps", "history", "pools", "alarms"}

func (v View) topicPaths(topic string) []client.Path {
	switch topic {
	case "peers": // The counters are left out, since every Keepalive changes them.
		return client.Entity("peers/peer").Key("addr", v.Router).Children("session-exists", "sessions/session/state", "sessions/session/lspdb-sync",
			"sessions/session/peer-overloaded", "last-error-received", "last-error-sent", "last-session-end")
	case "lsps":
		return []client.Path{reportedList.Key("pcc-id", v.Router), intentList.Key("pcc-id", v.Router).Child("state"), deleteList.Key("pcc-id", v.Router)}
	case "history":
		return []client.Path{eventList}
	case "pools":
		return []client.Path{poolList}
	}
	return []client.Path{alarmList}
}

// A watcher writes a line for each change.
type watcher struct {
	View
	w *bufio.Writer
	// names has those of the LSPs in lsp-db, since a change carries only the keys.
	names map[instance]string
}

type instance struct{ router, plspID, lspID string }

// Watch shows each change in the topics as it happens, until ctx ends.
func (v View) Watch(ctx context.Context, topics []string) error {
	var paths []client.Path
	for _, topic := range topics {
		paths = append(paths, v.topicPaths(topic)...)
	}
	w := &watcher{View: v, w: bufio.NewWriter(v.Out), names: map[instance]string{}}
	begun := func() (err error) {
		if slices.Contains(topics, "lsps") {
			err = v.Gateway.Read(ctx, w.learnName, reportedList.Key("pcc-id", v.Router).Child("symbolic-path-name"))
		}
		if err == nil {
			v.note("Watching %s. Press Ctrl-C to stop.", strings.Join(topics, ", "))
		}
		return err
	}
	return v.Gateway.Watch(ctx, begun, w.show, paths...)
}

func (w *watcher) learnName(entry ygot.GoStruct) {
	if l, ok := entry.(*gen.LspDb_Lsp); ok {
		w.names[instance{l.GetPccId(), leaf(l.PlspId), leaf(l.LspId)}] = l.GetSymbolicPathName()
	}
}

func updated(c client.Change, name string) string {
	for _, u := range c.Updates {
		if len(u.Path) == 1 && u.Path[0].GetName() == name {
			return u.Text()
		}
	}
	return ""
}

func removed(c client.Change) bool {
	return slices.ContainsFunc(c.Deletes, func(p client.Path) bool { return len(p) == 0 })
}

// A subject is what a change is about.
type subject struct {
	Kind   string `json:"kind"`
	Router string `json:"router,omitempty"`
	Name   string `json:"name,omitempty"`
}

func (w *watcher) subjectOf(c client.Change) subject {
	switch strings.TrimPrefix(c.List.Path, "/pcep/entity/") {
	case "peers/peer":
		return subject{"peer", c.Key("addr"), ""}
	case "lsps/lsp":
		return subject{"intent", c.Key("pcc-id"), c.Key("name")}
	case "lsps/pending-delete":
		return subject{"delete", c.Key("pcc-id"), c.Key("name")}
	case "bsid-history/event":
		return subject{"event", updated(c, "pcc-id"), updated(c, "name")}
	case "bsid-pools/pool":
		return subject{"pool", "", c.Key("name")}
	case "alarms/alarm":
		router, name, _ := strings.Cut(c.Key("resource"), "/")
		if !parseAddress(router).IsValid() {
			router, name = "", c.Key("resource")
		}
		return subject{"alarm", router, name}
	}
	key := instance{c.Key("pcc-id"), c.Key("plsp-id"), c.Key("lsp-id")}
	name := cmp.Or(updated(c, "symbolic-path-name"), w.names[key])
	if w.names[key] = name; removed(c) {
		delete(w.names, key)
	}
	return subject{"lsp", key.router, cmp.Or(name, "plsp-id "+key.plspID)}
}

func (w *watcher) show(c client.Change) error {
	about := w.subjectOf(c)
	trimmed := about.Kind == "event" && removed(c)
	if trimmed || w.Router != "" && about.Router != w.Router || w.LSP != "" && about.Name != w.LSP {
		return nil
	}
	if w.JSON {
		line, err := changeJSON(c, about)
		if err != nil {
			return err
		}
		writeJSON(w.w, line)
	} else {
		fmt.Fprintf(w.w, "%s %-6s %s  %s", c.Time.Format("15:04:05.000"), about.Kind,
			w.paint(bold, join(" ", token(about.Router), token(about.Name))), w.changeText(c, about))
	}
	fmt.Fprintln(w.w)
	return w.w.Flush()
}

// token quotes text that would not read as one word.
func token(text string) string {
	if strings.ContainsAny(text, ` "`) {
		return strconv.Quote(text)
	}
	return Printable(text)
}

// shownInSubject are the leaves that the start of a line has given already.
var shownInSubject = []string{"symbolic-path-name", "name", "pcc-id", "time", "plsp-id", "lsp-id", "addr", "resource", "type"}

func (w *watcher) changeText(c client.Change, about subject) string {
	parts := []string{when(about.Kind == "alarm", token(c.Key("type")))}
	for _, u := range c.Updates {
		if len(u.Path) == 1 && slices.Contains(shownInSubject, u.Path[0].GetName()) || isKey(u.Path) {
			continue
		}
		parts = append(parts, shortPath(u.Path)+"="+w.paint(statusColours[u.Text()], cmp.Or(token(u.Text()), `""`)))
	}
	for _, path := range c.Deletes {
		parts = append(parts, cmp.Or(when(len(path) > 0, "-"+shortPath(path)), "removed"))
	}
	return join(" ", parts...)
}

func isKey(p client.Path) bool {
	if len(p) < 2 {
		return false
	}
	_, found := p[len(p)-2].GetKey()[p[len(p)-1].GetName()]
	return found
}

// shortPath leaves out the names of keys, as in path[1]/hop[2]/label.
func shortPath(p client.Path) string {
	names := make([]string, len(p))
	for i, elem := range p {
		names[i] = elem.GetName() + when(len(elem.GetKey()) > 0, "["+strings.Join(inOrder(elem.GetKey()), ",")+"]")
	}
	return token(strings.Join(names, "/"))
}

func changeJSON(c client.Change, about subject) ([]byte, error) {
	line := struct {
		Time time.Time `json:"time"`
		subject
		Path    string         `json:"path"`
		Updates map[string]any `json:"updates,omitempty"`
		Deletes []string       `json:"deletes,omitempty"`
		Removed bool           `json:"removed,omitempty"`
	}{Time: c.Time.UTC(), subject: about, Path: "/" + c.Entry.String(), Updates: map[string]any{}, Removed: removed(c)}
	for _, u := range c.Updates {
		scalar, err := value.ToScalar(u.Value)
		if err != nil {
			return nil, fmt.Errorf("%s/%s: %w", line.Path, u.Path, err)
		}
		line.Updates[u.Path.String()] = scalar
	}
	for _, path := range c.Deletes {
		if len(path) > 0 {
			line.Deletes = append(line.Deletes, path.String())
		}
	}
	return json.Marshal(line)
}
