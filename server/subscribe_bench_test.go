package server

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/pcep-gnmid/pcep-gnmid/gen"
	"github.com/pcep-gnmid/pcep-gnmid/internal/schema/schematest"
	"github.com/pcep-gnmid/pcep-gnmid/telemetry"
)

func reportedLSPs(n int) []*gen.LspDb_Lsp {
	lsps := make([]*gen.LspDb_Lsp, n)
	for i := range lsps {
		lsps[i] = reportedLSP(i)
	}
	return lsps
}

func heapInUse() float64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

// BenchmarkPublish also reports what the tree keeps beside each struct.
func BenchmarkPublish(b *testing.B) {
	lsps, tree, now := reportedLSPs(b.N), telemetry.NewTree(), time.Now()
	before := heapInUse()
	b.ResetTimer()
	for _, lsp := range lsps {
		tree.Put(lsp, now)
	}
	b.StopTimer()
	b.ReportMetric((heapInUse()-before)/float64(b.N), "kept-B/op")
	runtime.KeepAlive(tree)
	runtime.KeepAlive(lsps)
}

// BenchmarkSubscribe takes new LSPs from Put to the bytes that gRPC is given.
func BenchmarkSubscribe(b *testing.B) {
	for _, encoding := range telemetry.Encodings() {
		for _, subscribers := range []int{1, 10} {
			b.Run(fmt.Sprintf("%v/%d", encoding, subscribers), func(b *testing.B) {
				lsps, tree := reportedLSPs(b.N), telemetry.NewTree()
				list := subscribeTo(b, gnmi.SubscriptionList_STREAM, lspDBPath).GetSubscribe()
				list.Encoding = encoding
				var synced, done sync.WaitGroup
				synced.Add(subscribers)
				for range subscribers {
					done.Go(func() {
						sent := 0
						_ = tree.Subscribe(b.Context(), telemetry.Subscription{List: list, Send: func([]byte) error {
							if sent++; sent == 1 {
								synced.Done()
							} else if sent > len(lsps) {
								return context.Canceled
							}
							return nil
						}})
					})
				}
				synced.Wait()
				runtime.GC()
				b.ResetTimer()
				for i, lsp := range lsps {
					if tree.Put(lsp, time.Now()); i%1000 == 0 {
						runtime.Gosched() // as a session does when it reads its socket
					}
				}
				done.Wait()
			})
		}
	}
}

func BenchmarkGetOneLSP(b *testing.B) {
	for _, lsps := range []int{100, 100_000} {
		b.Run(fmt.Sprint(lsps), func(b *testing.B) {
			target := newReadTarget(b)
			target.report(lsps)
			client := target.dial(b)
			req := &gnmi.GetRequest{Path: []*gnmi.Path{schematest.Path(b, lspDBPath+"[pcc-id=10.0.0.0][plsp-id=7]")}}
			for b.Loop() {
				if _, err := client.Get(b.Context(), req); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
