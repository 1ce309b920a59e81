//! Signing in, users and tokens.

use std::sync::Arc;

use axum::extract::Request;
use axum::http::Method;
use pricewright_engine::User;
use pricewright_jobs::{Account, check_password, new_token};
use pricewright_store::workspace::{Record, Subject, Token, View};
use pricewright_values::names;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Server;
use crate::api::{Api, Call, Route, TENANT, names_in, read_body};
use crate::auth::Role::{self, Admin, Viewer};
use crate::problem::{Answer, Problem};
use crate::wire::{Body, Done, Json, Page, Paging, Plain, Reply, moment};

const MOST_SIGN_IN_BYTES: usize = 4 << 10;

pub fn add(api: &mut Api) {
    let path = format!("{TENANT}/sign-in");
    api.document.add::<Plain, Json<SignIn>, Json<SignedIn>>(
        &Method::POST,
        &path,
        "Get a token that lasts twelve hours",
    );
    api.add_open(Method::POST, &path, async |server, request| {
        let (token, secret) = sign_in(server, request).await?;
        Ok(Json(SignedIn { secret, expires: moment(token.expires.unwrap_or_default()) }).respond())
    });

    let user = |name| Subject::Record(Account::KIND, name);
    api.add(Route::new(Method::POST, "/sign-out", Viewer, "End this sign-in"), sign_out);
    api.add(Route::new(Method::GET, "/me", Viewer, "Whose token this is"), |call, Plain {}, ()| {
        Ok(Json(UserView::from(call.grant.user.clone())))
    });
    api.add(
        Route::new(Method::PUT, "/me/password", Viewer, "Change one's own password, which ends all one's sign-ins"),
        change_password,
    );
    api.add(Route::new(Method::GET, "/users", Admin, "List the users"), list_users);
    api.add(Route::new(Method::PUT, "/users/{name}", Admin, "Add or replace a user").changing(user), put_user);
    api.add(
        Route::new(Method::DELETE, "/users/{name}", Admin, "Remove a user, with all tokens").changing(user),
        remove_user,
    );
    api.add(Route::new(Method::GET, "/tokens", Viewer, "List one's own tokens; an admin gets everyone's"), list_tokens);
    api.add(Route::new(Method::POST, "/tokens", Viewer, "Make a token for a program"), make_token);
    api.add(
        Route::new(Method::DELETE, "/tokens/{id}", Viewer, "Revoke one's own token; an admin can revoke anyone's"),
        revoke_token,
    );
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SignIn {
    user: String,
    password: String,
}

#[derive(Serialize, JsonSchema)]
struct SignedIn {
    /// Send it as `Authorization: Bearer SECRET`.
    secret: String,
    expires: String,
}

/// Returns the new token with its secret.
pub async fn sign_in(server: Arc<Server>, request: Request) -> Answer<(Token, String)> {
    let (mut parts, body) = request.into_parts();
    let [tenant, _] = names_in(&mut parts).await?;
    let body = read_body(body, MOST_SIGN_IN_BYTES, server.config.request_timeout, |_| Ok(())).await?;
    let Json(SignIn { user, password }) = Json::parse(body)?;
    server.sign_in(tenant, user, password).await
}

fn sign_out(call: &Call, _: Plain, (): ()) -> Answer<Done> {
    match call.store().end_sign_in(&call.grant.token.id)? {
        true => Ok(Done { summary: "signed out".to_owned(), ..Done::default() }),
        false => Err(Problem::refused("this is a token for a program, and no sign-in; revoke it instead")),
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "User")]
struct UserView {
    name: String,
    role: Role,
    email: Option<String>,
    groups: Vec<String>,
}

impl From<User> for UserView {
    fn from(User { name, role, email, groups }: User) -> Self {
        Self { name, role: Role::named(&role), email, groups }
    }
}

fn list_users(call: &Call, paging: Paging, (): ()) -> Answer<Json<Page<UserView>>> {
    let place = paging.place()?;
    let session = call.session_at(place.version, None)?;
    Ok(place.page_of_all(
        session.view()?.version(),
        session.view()?.records::<Account>()?.into_iter().map(|own| own.0.into()),
    ))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct NewUser {
    role: Role,
    email: Option<String>,
    #[serde(default)]
    groups: Vec<String>,
    /// 12 to 256 signs. Without it the old one stays, and a new user can only have tokens.
    password: Option<String>,
}

fn check_leaves_an_admin(view: &View, leaving: &str) -> Answer<()> {
    let is_other_admin =
        |Account(user): &Account| Role::named(&user.role) == Admin && !names::same(&user.name, leaving);
    let has_one = view.records()?.iter().any(is_other_admin);
    if has_one { Ok(()) } else { Err(Problem::conflict("the tenant would have no admin; add another first")) }
}

fn put_user(call: &Call, _: Plain, Json(NewUser { role, email, groups, password }): Json<NewUser>) -> Answer<Done> {
    let _turn = pricewright_engine::lock(&call.tenant.editing);
    let is_new = call.session()?.view()?.record::<Account>(&call.name)?.is_none();
    let session = if is_new { call.session() } else { call.session_without_quota() }?;
    if role != Admin {
        check_leaves_an_admin(session.view()?, &call.name)?;
    }
    let user = User { name: call.name.clone(), role: role.name().to_owned(), email, groups };
    let done = Account::put(session.view()?, user, password.as_deref())?;
    password.inspect(|_| call.server.throttle.forgive(call.tenant.tenant.name(), &call.name));
    Ok(done.into())
}

fn remove_user(call: &Call, _: Plain, (): ()) -> Answer<Done> {
    let _turn = pricewright_engine::lock(&call.tenant.editing);
    let session = call.session_without_quota()?;
    let account = Account::named(session.view()?, &call.name).map_err(Problem::or_missing)?;
    check_leaves_an_admin(session.view()?, &call.name)?;
    Ok(account.remove(session.view()?)?.into())
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct NewPassword {
    old_password: String,
    password: String,
}

fn change_password(
    call: &Call,
    _: Plain,
    Json(NewPassword { old_password, password }): Json<NewPassword>,
) -> Answer<Done> {
    let (session, name) = (call.session_without_quota()?, &call.grant.user.name);
    call.server.throttle.admit(call.tenant.tenant.name(), name)?;
    check_password(Some(&call.tenant.tenant), name, &old_password)?
        .ok_or_else(|| Problem::forbidden("the old password is wrong"))?;
    call.server.throttle.forgive(call.tenant.tenant.name(), name);
    Ok(Account::put(session.view()?, Account::named(session.view()?, name)?.0, Some(&password))?.into())
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Token")]
struct TokenView {
    id: String,
    user: String,
    /// A sign-in has none.
    label: Option<String>,
    role: Role,
    created: String,
    expires: Option<String>,
}

fn is_visible(call: &Call, token: &Token) -> bool {
    let own = &call.grant.token;
    call.grant.role == Admin || token.id == own.id || own.label.is_none() && token.user == own.user
}

fn list_tokens(call: &Call, paging: Paging, (): ()) -> Answer<Json<Page<TokenView>>> {
    let describe = |token: Token| {
        let grant = call.current.grants.get(&token.hash).filter(|_| is_visible(call, &token))?;
        let (user, created, expires) = (grant.user.name.clone(), moment(token.created), token.expires.map(moment));
        Some(TokenView { id: token.id, user, label: token.label, role: grant.role, created, expires })
    };
    Ok(paging.place()?.page_of_all(0, call.store().tokens()?.into_iter().filter_map(describe)))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct NewToken {
    /// What it is for.
    label: String,
    /// By default one's own. Only an admin can name another.
    user: Option<String>,
    /// It may do no more than this role, nor than its user or whoever made it.
    role: Option<Role>,
    /// Without it, it lasts until it is revoked.
    days: Option<std::num::NonZeroU16>,
}

fn make_token(call: &Call, _: Plain, Json(NewToken { label, user, role, days }): Json<NewToken>) -> Answer<Done> {
    let (grant, user) = (&call.grant, user.unwrap_or_else(|| call.grant.user.name.clone()));
    // Otherwise a stolen token could outlive its revoking through another.
    if grant.token.label.is_some() && grant.role != Admin {
        return Err(Problem::forbidden(
            "a token cannot make another, unless it is an admin's; sign in with a password",
        ));
    }
    grant.require(role.unwrap_or(Viewer).max(if names::same(&user, &grant.user.name) { Viewer } else { Admin }))?;
    let (mut token, secret) =
        new_token(&user, Some(label), Some(role.unwrap_or(grant.role).name().to_owned()), days.map(u16::from))?;
    token.expires = token.expires.into_iter().chain(grant.token.expires.filter(|_| grant.token.label.is_some())).min();
    let version = call.store_without_quota().add_token(&token)?;
    Ok(Done { secret: Some(secret), ..(version, format!("made the token {}", token.id)).into() })
}

fn revoke_token(call: &Call, _: Plain, (): ()) -> Answer<Done> {
    let store = call.store_without_quota();
    let token = store.tokens()?.into_iter().find(|token| token.id == call.name && is_visible(call, token));
    let token = token.ok_or_else(|| Problem::missing("there is no such token"))?;
    Ok((store.revoke_token(&token.id)?, format!("revoked the token {}", token.id)).into())
}
