//! What the implementations for a generic struct ask of its parameters.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{DeriveInput, Generics, Type, parse_quote};

use crate::field::{Field, Role, Source, argument_of};

/// The struct's own generics, and what `Hooks` needs beyond them.
///
/// Only a bare parameter has to be a `Service`. That bound on `Other<T>` could lead back to this
/// struct, and the compiler gives up on such a circle, though not on one of `Send` and `Sync`.
pub(crate) fn for_hooks(input: &DeriveInput, fields: &[Field<'_>]) -> Generics {
    let mut generics = input.generics.clone();
    if generics.params.is_empty() {
        return generics;
    }
    let bounds = &mut generics.make_where_clause().predicates;
    bounds.push(parse_quote!(Self: ::core::marker::Send + ::core::marker::Sync + 'static));
    for Field { ty, role, .. } in fields {
        let (Role::Injected { source, .. }, service) = (role, innermost(ty)) else { continue };
        let is_bare = matches!(service, Type::Path(path) if path.qself.is_none()
            && input.generics.type_params().any(|it| path.path.is_ident(&it.ident)));
        if is_bare && matches!(source, Source::Type) && argument_of(ty, &["Vec"]).is_none() {
            bounds.push(parse_quote!(#service: ::ebbtide_di::Service));
        } else if has_parameter(service.to_token_stream(), &input.generics) {
            bounds.push(
                parse_quote!(#service: ::core::marker::Send + ::core::marker::Sync + 'static),
            );
        }
    }
    generics
}

pub(crate) fn for_injectable(input: &DeriveInput, fields: &[Field<'_>]) -> Generics {
    let mut generics = for_hooks(input, fields);
    for Field { ty, role, .. } in fields {
        if matches!(role, Role::Plain) && has_parameter(ty.to_token_stream(), &input.generics) {
            generics
                .make_where_clause()
                .predicates
                .push(parse_quote!(#ty: ::core::default::Default));
        }
    }
    generics
}

fn innermost(ty: &Type) -> &Type {
    argument_of(ty, &["Option", "Vec", "Handle", "FactoryHandle", "Property"]).map_or(ty, innermost)
}

fn has_parameter(tokens: TokenStream, generics: &Generics) -> bool {
    let names = || {
        generics
            .type_params()
            .map(|it| &it.ident)
            .chain(generics.const_params().map(|it| &it.ident))
    };
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(word) => names().any(|name| *name == word),
        TokenTree::Group(group) => has_parameter(group.stream(), generics),
        _ => false,
    })
}
