package console

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
)

// checkDomain refuses a Google account that none of the listed domains manages. An
// email address would prove nothing: anyone may open a private account with their work address.
func (p *provider) checkDomain(claims object) error {
	domains := p.domains()
	if domain, _ := claims["hd"].(string); len(domains) > 0 && !slices.Contains(domains, strings.ToLower(domain)) {
		return problem.Forbidden("sign in with a Google account that is managed by %s", strings.Join(domains, " or "))
	}
	return nil
}

func (p *provider) domains() []string {
	return strings.Fields(strings.ReplaceAll(strings.ToLower(p.HostedDomain), ",", " "))
}

// askForGroups returns the claims of an ID token with those of the userinfo endpoint added,
// if the token says nothing of groups: some providers give them only when asked.
func (p *provider) askForGroups(ctx context.Context, found *oidc.Provider, tokens *oauth2.Token, claims object) (object, error) {
	if claims[p.GroupsClaim] != nil || found.UserInfoEndpoint() == "" {
		return claims, nil
	}
	var all object
	info, err := found.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
	if err == nil {
		err = info.Claims(&all)
	}
	if err == nil && info.Subject != claims["sub"] {
		err = errors.New("the answer is about someone else")
	}
	if err != nil {
		return claims, problem.Unavailable("sign-in provider's list of your groups", fmt.Errorf("userinfo: %w", err))
	}
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	maps.Copy(all, claims)
	return all, nil
}

// groups reads a claim of one group, or of a list. Providers leave it out for someone who is in none.
func (p *provider) groups(claims object) ([]any, error) {
	switch claim := claims[p.GroupsClaim].(type) {
	case string:
		return []any{claim}, nil
	case []any:
		return claim, nil
	case nil:
		// Entra's overage: past 200 groups, a token only says where they could be fetched.
		elsewhere, _ := claims["_claim_names"].(map[string]any)
		if elsewhere[p.GroupsClaim] != nil || elsewhere["groups"] != nil || claims["hasgroups"] != nil {
			return nil, problem.Forbidden("you are in more groups than the provider will list, so your role cannot be told; " +
				"ask an admin to have it send only the groups that are assigned to Interlock")
		}
		return nil, nil
	}
	return nil, problem.Forbidden("the provider's claim %q is not a list of groups; ask an admin to check oidc.groups_claim", p.GroupsClaim)
}

// role returns the highest that the groups give. Keycloak writes a group as its path, so
// design is also /design. It is not /sales/design, which someone else may have made.
func (p *provider) role(groups []any) api.Role {
	for i, group := range []string{p.AdminGroup, p.EditorGroup, p.ViewerGroup} {
		if group == "*" || group != "" && (slices.Contains(groups, any(group)) || slices.Contains(groups, any("/"+group))) {
			return []api.Role{api.Admin, api.Editor, api.Viewer}[i]
		}
	}
	return ""
}

// groupsMatter reports whether some group gives more than everyone has.
func (p *provider) groupsMatter() bool {
	return p.role([]any{p.AdminGroup, p.EditorGroup, p.ViewerGroup}) != p.role(nil)
}
