package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pcep-gnmid/pcep-gnmid/internal/describe"
	"github.com/pcep-gnmid/pcep-gnmid/internal/hextext"
	"github.com/pcep-gnmid/pcep-gnmid/pcep"
)

// maxDecodeInput holds the synchronisation of several hundred thousand LSPs.
const maxDecodeInput = 256 << 20

func (p *process) decodeCommand() *cobra.Command {
	var file string
	points := pcep.DefaultCodePoints()
	cmd := &cobra.Command{
		Use:   "decode [HEX]...",
		Short: "Explain PCEP messages that are given in hexadecimal",
		Long: `Explain PCEP messages, and say what a faulty one would be answered with.

The bytes come from the arguments, --file or standard input, and start at a PCEP
header. Spaces, colons, commas and 0x are ignored. Wireshark's hex stream, hex dump,
escaped string and C array are all read, as are the dumps of xxd and hexdump -C.
The code point flags are those of /pcep/entity/code-points. Bit 0 is the most significant.`,
		Example: `  pcep-gnmid decode 20 02 00 04
  pcep-gnmid decode --file report.hex --fallback-flag 4
  tshark -r pcep.pcap -Y 'ip.src == 192.0.2.1' -T fields -e tcp.payload | pcep-gnmid decode`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(_ *cobra.Command, args []string) error {
			if err := points.Validate(); err != nil {
				return usageError{err}
			}
			text, err := p.decodeInput(args, file)
			if err != nil {
				return err
			}
			data, err := hextext.Parse(text)
			if err != nil {
				return err
			}
			return describe.Stream(p.stdout, pcep.Codec{CodePoints: points}, data)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&file, "file", "f", "", "read the hexadecimal from `FILE`")
	point := func(value *uint8, name, usage string) { flags.Uint8Var(value, name, *value, usage) }
	point(&points.ExplicitPathCapability, "explicit-path-capability", "`BIT` of X in STATEFUL-PCE-CAPABILITY")
	point(&points.TransitEligibleCapability, "transit-eligible-capability", "`BIT` of T there")
	point(&points.BSIDFallbackCapability, "bsid-fallback-capability", "`BIT` of E there")
	flags.Uint16Var(&points.ExplicitFlag, "explicit-path-flag", points.ExplicitFlag, "`BIT` of X in LSP-EXTENDED-FLAG")
	flags.Uint16Var(&points.TransitEligibleFlag, "transit-eligible-flag", points.TransitEligibleFlag, "`BIT` of T there")
	point(&points.AllocatedFlag, "allocated-flag", "`BIT` of A in TE-PATH-BINDING")
	point(&points.DownFlag, "down-flag", "`BIT` of D there")
	point(&points.FallbackFlag, "fallback-flag", "`BIT` of F there")
	point(&points.ExplicitNotNegotiated, "explicit-path-error", "`VALUE` under Error-Type 10 for X not negotiated")
	point(&points.TransitNotNegotiated, "transit-eligible-error", "`VALUE` for T not negotiated")
	point(&points.FallbackAndDown, "fallback-and-down-error", "`VALUE` for F and D both set")
	point(&points.BindingFlagsNotNegotiated, "binding-flags-error", "`VALUE` for binding flags not negotiated")
	point(&points.AllocatedByPCE, "allocated-by-pce-error", "`VALUE` for A set by a PCE")
	return cmd
}

func (p *process) decodeInput(args []string, file string) (string, error) {
	in := p.stdin
	switch _, typed := terminalOf(in); {
	case len(args) > 0 && file != "":
		return "", usagef("give the bytes as arguments or in --file, not both")
	case len(args) == 1 && isFile(args[0]):
		file = args[0]
	case len(args) > 0 && args[0] != "-":
		return strings.Join(args, " "), nil
	case file == "" && typed:
		fmt.Fprintln(p.stderr, "Paste the hexadecimal, then press Ctrl-D.")
	}
	if file != "" && file != "-" {
		f, err := os.Open(file)
		if err != nil {
			return "", err
		}
		defer f.Close() //nolint:errcheck // It is only read.
		in = f
	}
	text, err := io.ReadAll(io.LimitReader(in, maxDecodeInput+1))
	if len(text) > maxDecodeInput {
		return "", fmt.Errorf("the input is over %d MiB; split it", maxDecodeInput>>20)
	}
	return string(text), err
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}
