package scan_test

import (
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// shell runs a script in the current directory, with that input, and returns its output.
func shell(t testing.TB, script, stdin string) string {
	t.Helper()
	command := exec.Command("sh", "-ec", script)
	command.Stdin = strings.NewReader(stdin)
	command.Env = []string{
		"PATH=" + os.Getenv("PATH"), "GIT_CONFIG_NOSYSTEM=1", "ONE=" + one, "TWO=" + two,
		"GIT_AUTHOR_NAME=test", "GIT_AUTHOR_EMAIL=test@example.com", "GIT_COMMITTER_NAME=test", "GIT_COMMITTER_EMAIL=test@example.com",
	}
	var stderr strings.Builder
	command.Stderr = &stderr
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, &stderr)
	}
	return string(out)
}

func skippable(content string) string {
	return "\x5e\x2a\x4d\x18" + string(binary.LittleEndian.AppendUint32(nil, uint32(len(content)))) + content
}

func debOf(files ...string) string {
	deb := "!<arch>\n"
	for i := 0; i < len(files); i += 2 {
		content := files[i+1]
		deb += fmt.Sprintf("%-48s%-10d`\n", files[i], len(content)) + content + strings.Repeat("\n", len(content)%2)
	}
	return deb
}

func TestXzAndZstdAreReadAsTheirProgramsWriteThem(t *testing.T) {
	xz := func(flags, text string) string { return shell(t, "xz "+flags, text) }
	zstd := func(flags, text string) string { return shell(t, "zstd "+flags, text) }
	filler := strings.Repeat("some words\n", 200)
	first, second := filler+one+"\n"+filler, filler+two+"\n"+filler
	middle := len(filler) + 10
	layer := zstd("", tarOf("etc/a", first, "etc/b", "xoxb-1****"))
	wide := xz("--lzma2=preset=0,dict=192MiB", second)
	deep := first
	for range 4 {
		deep = zstd("", xz("-0", deep))
	}
	const tooLarge = "file: it unpacks to more than 256 MiB plus 200 times the input's size"
	for name, c := range map[string][2]string{
		"xz is at its best":                  {xz("-9", first), "$1"},
		"xz has a filter for programs":       {xz("--x86 --lzma2 --check=sha256", first), "$1"},
		"xz has many blocks":                 {xz("--block-size=100", first), "$1"},
		"a token lies in two streams of xz":  {xz("", first[:middle]) + "\x00\x00\x00\x00" + xz("", first[middle:]), "$1"},
		"text follows xz":                    {xz("", first) + second, "$1, file: it is damaged xz data"},
		"xz has a huge window":               {tarOf("a", wide, "b", xz("", first)), "$1, file!a: it is compressed with xz and a window of more than 128 MiB"},
		"xz follows some that is cut off":    {tarOf("a", xz("", first)[:30], "b", xz("--check=none", second)), "$2, file!a: it is cut off"},
		"xz is a bomb":                       {xz("", strings.Repeat(xz("-0", strings.Repeat("\x00", 8<<20)), 100)), tooLarge},
		"zstd has its largest usual window":  {zstd("--long", first), "$1"},
		"zstd has no checksum":               {zstd("--no-check", first) + zstd("", "") + zstd("", second), "$1 $2"},
		"a token lies in two frames of zstd": {skippable("1234") + zstd("", first[:middle]) + skippable("") + zstd("", first[middle:]), "$1"},
		"a skippable frame has a token":      {zstd("", first) + skippable(zstd("", second)), "$1 $2"},
		"a skippable frame claims 4 GiB":     {"\x50\x2a\x4d\x18\xff\xff\xff\xff", "file: it has more than 32 MiB in skippable frames of zstd"},
		"text follows zstd":                  {zstd("", first) + second, "$1, file: it is damaged zstd data"},
		"zstd has a huge window":             {zstd("--long=28", first), "file: it is compressed with zstd and a window of more than 128 MiB"},
		"a large window is inside another":   {xz("", zstd("--long", first)), "file: it is compressed with zstd and a window of more than 64 MiB"},
		"zstd follows some that is cut off":  {tarOf("a", zstd("", first)[:20], "b", zstd("", second)), "$2, file!a: it is cut off"},
		"zstd is a bomb":                     {strings.Repeat(zstd("", strings.Repeat("\x00", 8<<20)), 100), tooLarge},
		"they are nine levels deep":          {zipped(deep), "file: it is packed more than 8 levels deep"},
		"an image has a layer in zstd":       {tarOf("blobs/sha256/1", layer), "$1, slack withheld at file!blobs/sha256/1!etc/b:1"},
		"it is a Debian package":             {debOf("debian-binary", "2.0", "control.tar.xz", xz("", tarOf("a", second)), "data/", layer), "$2 $1, slack withheld at file!data!etc/b:1"},
		"a Debian package is cut off":        {debOf("debian-binary", first)[:100], "file: it is cut off"},
		"a Debian package is damaged":        {debOf("debian-binary", "2.0\n") + first, "$1, file: it is a damaged Debian package"},
	} {
		if got := describe(read(c[0])); got != fill(c[1]) {
			t.Errorf("%s:\n got: %s\nwant: %s", name, got, fill(c[1]))
		}
	}
}

func TestAFileThatIsCutOffAnywhereIsNeverClean(t *testing.T) {
	t.Chdir(t.TempDir())
	shell(t, "git init -q; echo a >a; git add a; git commit -qm a", "")
	for script, magic := range map[string]int{
		"xz -0 --block-size=50": 6, "zstd": 4, "zstd --no-check": 4,
		"git pack-objects --all --stdout </dev/null": 7, "git bundle create - --all": 16,
	} {
		whole := shell(t, script, strings.Repeat("some words\n", 20))
		if got := describe(read(whole)); got != "" {
			t.Errorf("%s, whole: %s", script, got)
		}
		for end := magic; end < len(whole); end++ {
			if read(whole[:end]).UnreadableCount == 0 {
				t.Errorf("%s: %d of %d bytes passed", script, end, len(whole))
			}
		}
	}
}

func TestTheFunctionLinksNoDecoderOfXzZstdOrPacks(t *testing.T) {
	linked := func(program string) string {
		out, err := exec.Command("go", "list", "-deps", program).Output()
		if err != nil {
			t.Fatal(err)
		}
		return string(out)
	}
	function, command := linked("revoker/cmd/lambda"), linked("revoker/cmd/revoker")
	for _, decoder := range []string{"/xz\n", "/zstd\n", "/gitpack\n"} {
		if strings.Contains(function, decoder) || !strings.Contains(command, decoder) {
			t.Errorf("%q must be in the command alone", decoder)
		}
	}
}

func FuzzNewerFormatsEndWithoutAPanic(f *testing.F) {
	f.Add(shell(f, "xz -0", one))
	f.Add(skippable(two) + shell(f, "zstd", strings.Repeat(one+"\n", 9)))
	f.Add(debOf("debian-binary", "2.0", "data.tar", one))
	f.Add("# v2 git bundle\n\nPACK\x00\x00\x00\x02\x00\x00\x00\x00")
	f.Fuzz(func(_ *testing.T, file string) { read(file) })
}
