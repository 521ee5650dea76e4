package bridge

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema/schematest"
	"github.com/pcep-gnmid/pcep-gnmid/internal/wiretest"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

const entityPath = "/pcep/entity/"

// A speaker is a Bridge that can be restarted, on a network of pipes.
type speaker struct {
	*Bridge
	t       *testing.T
	addr    string
	opts    Options
	link    *link             // from the head-end, if this is a PCE
	intents map[string]string // by name, the JSON of each intent that a Set has put in force
}

func newSpeaker(t *testing.T, addr string, role pcep.Role) *speaker {
	t.Helper()
	s := &speaker{t: t, addr: addr, opts: Options{Role: role, DataDir: t.TempDir(), Log: slog.New(slog.DiscardHandler)}, intents: map[string]string{}}
	if *verbose {
		s.opts.Log = slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelDebug})).With("at", addr)
	}
	return s
}

func (s *speaker) start() {
	s.opts.Tree = telemetry.NewTree()
	if s.link != nil {
		s.opts.Listener = s.link.listen(s.addr)
	}
	var err error
	if s.Bridge, err = Open(context.Background(), s.opts); err != nil {
		s.t.Fatalf("starting %s: %v", s.addr, err)
	}
}

func (s *speaker) stop() {
	if s.Bridge == nil {
		return
	}
	if err := s.Close(context.Background()); err != nil {
		s.t.Errorf("stopping %s: %v", s.addr, err)
	}
	s.Bridge = nil
}

// replace sends one Set that replaces nodes by JSON, or deletes those for which it is empty.
// It reports whether the Set was accepted.
func (s *speaker) replace(nodes map[string]string) bool {
	request := &gnmi.SetRequest{}
	for text, json := range nodes {
		if path := schematest.Path(s.t, entityPath+text); json == "" {
			request.Delete = append(request.Delete, path)
		} else {
			value := &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: []byte(json)}}
			request.Replace = append(request.Replace, &gnmi.Update{Path: path, Val: value})
		}
	}
	edit, err := config.FromSet(request)
	if err == nil {
		err = s.Set(context.Background(), config.Request{Edit: edit})
	}
	s.t.Logf("%s: set %v: %v", s.addr, nodes, err)
	if refusal, _ := errors.AsType[*config.Error](err); err != nil && (refusal == nil || refusal.Fault != config.Precondition) {
		s.t.Fatal("only the state of the network should refuse that Set")
	}
	return err == nil
}

// entries returns an outermost list, as a client reads it.
func entries[T config.Entry](s *speaker, list string) (found []T) {
	request := &gnmi.GetRequest{Path: []*gnmi.Path{schematest.Path(s.t, entityPath+list)}, Encoding: gnmi.Encoding_JSON_IETF}
	wire, err := s.opts.Tree.Get(context.Background(), request, telemetry.GetOptions{})
	if status.Code(err) == codes.NotFound {
		return nil
	}
	var response gnmi.GetResponse
	if err = errors.Join(err, proto.Unmarshal(wire, &response)); err != nil {
		s.t.Fatal(err)
	}
	for _, notification := range response.Notification {
		for _, update := range notification.Update {
			entry, err := config.Unmarshal(entityPath+list, update.Val.GetJsonIetfVal())
			if err != nil {
				s.t.Fatal(err)
			}
			found = append(found, entry.(T))
		}
	}
	return found
}

// A link joins the head-end to one PCE.
type link struct {
	mu       sync.Mutex
	listener *wiretest.Listener
	conn     net.Conn
	broken   bool
}

func (l *link) listen(addr string) net.Listener {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.listener = wiretest.Listen(addr)
	return l.listener
}

func (l *link) dial(source netip.Addr) (net.Conn, error) {
	l.mu.Lock()
	listener, broken := l.listener, l.broken
	near, far := wiretest.Pipe(source.String(), listener.Addr().(*net.TCPAddr).IP.String())
	l.conn = near
	l.mu.Unlock()
	if broken {
		return nil, errors.New("no route to host")
	}
	if !listener.Offer(far) {
		return nil, errors.New("connection refused")
	}
	return near, nil
}

// cut ends the connection, and if it is lasting keeps out new ones until mend.
func (l *link) cut(lasting bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.broken = lasting; l.conn != nil {
		_ = l.conn.Close()
	}
}

func (l *link) mend() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.broken = false
}
