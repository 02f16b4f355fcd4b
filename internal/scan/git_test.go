package scan_test

import (
	"strings"
	"testing"

	"revoker/internal/provider/all"
	"revoker/internal/scan"
)

// history has a token that is only in an old, shorter version of a file. Git stores that as a delta, which copies the token's beginning.
const history = `
mkdir config
{ seq 500; echo "$ONE"; seq 500; } >config/app.env
git add .; git commit -qm first
{ seq 500; echo "${ONE%%oxb*}"; seq 900; } >config/app.env
git commit -qam second
git commit -q --allow-empty -m third -m "$TWO"
`

func TestAnOldTokenIsFoundInEveryFormOfARepository(t *testing.T) {
	for _, format := range []string{"sha1", "sha256"} {
		t.Chdir(t.TempDir())
		shell(t, "git init -q --object-format="+format+" repo; cd repo"+history, "")
		file := strings.TrimSpace(shell(t, "git -C repo rev-parse HEAD~2:config/app.env", ""))
		commit := strings.TrimSpace(shell(t, "git -C repo rev-parse HEAD", ""))
		shell(t, `
git clone -q --no-local repo clone
git -C clone repack -qadb; git -C clone commit-graph write --reachable; git -C clone multi-pack-index write
git clone -q --no-local --bare repo bare
tar c bare | zstd >bare.tar.zst
git -C repo bundle create -q ../bundle --all
git -C repo pack-objects --all --stdout >by-id.pack
git -C repo pack-objects --all --stdout --delta-base-offset | xz >by-offset.xz`, "")
		deltaBase := shell(t, "git -C clone cat-file --batch-check='%(deltabase)'", file)
		if strings.Trim(deltaBase, "0\n") == "" {
			t.Fatal("the old version is no delta")
		}
		for _, path := range []string{"clone", "bare", "bare.tar.zst", "bundle", "by-id.pack", "by-offset.xz"} {
			f := scan.Results{Providers: all.Providers.Only("slack")}
			err := f.ScanPath(path)
			if got := describe(&f); err != nil || got != fill("$2 $1") {
				t.Fatalf("%s, %s: %s", format, path, got)
			}
			for i, want := range []string{"!" + commit + ":8", "!" + file + "!config/app.env:501"} {
				if got := f.Leaks[i].Position.String(); !strings.HasSuffix(got, want) {
					t.Errorf("%s, %s: the place is %s, not %s", format, path, got, want)
				}
			}
		}
	}
}

func TestAThinOrDamagedPackIsReadAsFarAsItGoesAndNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	shell(t, "git init -q"+history, "")
	whole := shell(t, "git pack-objects --all --stdout", "")
	thin := shell(t, "git pack-objects --revs --thin --stdout", "HEAD\n^HEAD~2\n")
	const damaged = "file: it is a pack of Git objects that is cut off or damaged"
	for name, c := range map[string][2]string{
		"it is thin":            {thin, "$2, file: it is a thin pack, with changes to Git objects that are not in it"},
		"its checksum is wrong": {whole[:len(whole)-4] + "oops", "$2 $1, " + damaged},
		"something follows it":  {whole + zipped(bot), "$2 $1, " + damaged},
		"it is cut off":         {whole[:len(whole)/2], "$2, " + damaged},
	} {
		if got := describe(read(c[0])); got != fill(c[1]) {
			t.Errorf("%s:\n got: %s\nwant: %s", name, got, fill(c[1]))
		}
	}
}

func TestAFileInAPackIsLeftOutOnlyIfItNeverHadAnotherPath(t *testing.T) {
	const start = `git init -q; mkdir -p docs/sub; echo %PDF-1.7 >a.pdf; echo "$ONE" >docs/sub/a; echo "$TWO" >b
save() { git add .; git commit -qm a; }; save; echo 1 >docs/sub/c; save; echo 2 >docs/sub/c; save
`
	for script, want := range map[string]int{
		"":                          1,
		"git mv docs/sub/a a; save": 2,
		"git mv docs live; save":    2,
		"git mv b docs/b; save":     1,
		"git mv docs x; save; git mv x docs; echo 3 >docs/sub/c; save": 2,
	} {
		t.Chdir(t.TempDir())
		pack := shell(t, start+script+"\ngit pack-objects --all --stdout", "")
		exclude, _ := scan.ParseGlobs([]string{"*.pdf", "docs/"})
		f := scan.Results{Providers: all.Providers.Only("slack"), Exclude: exclude}
		if err := f.Scan("file", strings.NewReader(pack)); err != nil || len(f.Leaks) != want {
			t.Errorf("%q: %s", script, describe(&f))
		}
	}
}
