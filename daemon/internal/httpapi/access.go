package httpapi

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"strings"

	"seisd/daemon/internal/dashboard"
)

const loginPath = "/login"

// guard applies what holds for every route.
func (s *Server) guard(next http.Handler) http.Handler {
	crossOrigin := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		if !s.mayEnter(r) {
			w.Header().Set("WWW-Authenticate", "Bearer")
			if r.URL.Path == "/" || r.URL.Path == loginPath {
				dashboard.ServeLogin(w, false)
			} else {
				writeProblem(w, http.StatusUnauthorized, "send the daemon's token as Authorization: Bearer TOKEN")
			}
			return
		}
		if err := crossOrigin.Check(r); err != nil {
			writeProblem(w, http.StatusForbidden, err.Error())
			return
		}
		for name, values := range r.URL.Query() {
			if len(values) > 1 && !strings.HasPrefix(r.URL.Path, "/fdsnws/") { // which refuses it in its own form
				writeProblem(w, http.StatusUnprocessableEntity, name+": is given twice; separate the values of a list by commas")
				return
			}
		}
		next.ServeHTTP(w, r)
	})
}

func (s *Server) mayEnter(r *http.Request) bool {
	if path := r.URL.Path; s.Token == "" || path == "/healthz" || path == "/readyz" || path == loginPath && r.Method == http.MethodPost {
		return true
	}
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return s.isToken(token)
	}
	wanted := s.loginCookie()
	given, err := r.Cookie(wanted.Name)
	return err == nil && hmac.Equal([]byte(given.Value), []byte(wanted.Value))
}

// isToken takes the same time however much of the token is right.
func (s *Server) isToken(given string) bool {
	a, b := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(s.Token))
	return hmac.Equal(a[:], b[:])
}

// loginCookie lets a browser in until it closes or the token changes. It does
// not give the token away, which also opens NATS. Its name depends on the token
// too, since daemons on two ports of one host share their cookies.
func (s *Server) loginCookie() *http.Cookie {
	mac := hmac.New(sha256.New, []byte(s.Token))
	mac.Write([]byte("seisd dashboard"))
	digest := hex.EncodeToString(mac.Sum(nil))
	return &http.Cookie{Name: "seisd-" + digest[:8], Value: digest[8:], HttpOnly: true, SameSite: http.SameSiteStrictMode}
}

func (s *Server) logIn(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, 1<<16)
	if s.Token != "" && !s.isToken(r.PostFormValue("token")) {
		dashboard.ServeLogin(w, true)
		return
	}
	http.SetCookie(w, s.loginCookie())
	w.Header().Set("Location", "./") // relative, as a proxy may serve the daemon below a path
	w.WriteHeader(http.StatusSeeOther)
}
