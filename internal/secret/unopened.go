package secret

// addUnopened notes the compressed data that could not be searched, and so may hold any token.
// Base64 may go on over lines, so a text that is no JSON is searched as a whole.
func (v *Value) addUnopened(byLine bool) {
	c := v.content
	fields := c.fields
	if byLine {
		fields = []field{{text: c.text}}
	}
	for _, f := range fields {
		for _, m := range c.providers.Finder.Find(f.text) {
			if m.Unread != nil {
				c.rest = append(c.rest, Item{Is: Other, StoredToken: StoredToken{Key: f.path}, Err: m.Unread})
			}
		}
	}
}
