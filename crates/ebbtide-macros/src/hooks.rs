//! Gathers the marked methods of an `impl` block.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, ImplItem, ImplItemFn, ItemImpl, Result, ReturnType, Signature};

const AFTER: &str = "after_injection";
const BEFORE: &str = "before_destruction";

pub(crate) fn expand(arguments: TokenStream, item: TokenStream) -> Result<TokenStream> {
    if !arguments.is_empty() {
        return Err(Error::new_spanned(arguments, "`#[hooks]` takes no arguments"));
    }
    let mut block: ItemImpl = syn::parse2(item)?;
    check_block(&block)?;

    let (mut after, mut before) = (Vec::new(), Vec::new());
    for item in &mut block.items {
        let ImplItem::Fn(method) = item else { continue };
        let conditions: Vec<_> =
            method.attrs.iter().filter(|it| it.path().is_ident("cfg")).cloned().collect();
        if take_marker(method, AFTER)? {
            let call = call_after_injection(&method.sig)?;
            after.push(quote!(#(#conditions)* { #call }));
        }
        if take_marker(method, BEFORE)? {
            let call = call_before_destruction(&method.sig)?;
            before.push(quote!(#(#conditions)* { #call }));
        }
    }

    let (ty, (generics, _, bounds)) = (&block.self_ty, block.generics.split_for_impl());
    Ok(quote! {
        #block

        // Public, since a private method would lose to the do-nothing default in another module.
        #[doc(hidden)]
        #[allow(unreachable_pub, unused_variables, clippy::all, clippy::pedantic)]
        impl #generics #ty #bounds {
            pub fn __after_injection(
                &mut self,
                __ebbtide_owner: &mut ::ebbtide_di::Owner<'_>,
            ) -> ::core::result::Result<(), ::ebbtide_di::BoxError> {
                ::ebbtide_di::__private::require_derived::<#ty>();
                #(#after)*
                ::core::result::Result::Ok(())
            }

            pub fn __before_destruction(&self, __ebbtide_disposal: &mut ::ebbtide_di::Disposal<'_>) {
                #(#before)*
            }
        }
    })
}

fn check_block(block: &ItemImpl) -> Result<()> {
    if let Some((_, path, _)) = &block.trait_ {
        return Err(Error::new_spanned(path, "`#[hooks]` goes on an inherent `impl` block"));
    }
    Ok(())
}

/// Removes the attribute `marker`, and tells whether it was there.
fn take_marker(method: &mut ImplItemFn, marker: &str) -> Result<bool> {
    let (found, others): (Vec<_>, _) =
        method.attrs.drain(..).partition(|it| it.path().is_ident(marker));
    method.attrs = others;
    match &found[..] {
        [] => Ok(false),
        [only] => only.meta.require_path_only().map(|_| true),
        [_, second, ..] => Err(Error::new_spanned(second, "this method is already such a hook")),
    }
}

fn call_after_injection(signature: &Signature) -> Result<TokenStream> {
    let call = call(signature, quote!(__ebbtide_owner), "`&mut Owner`")?;
    Ok(match &signature.output {
        ReturnType::Default => quote!(#call;),
        ReturnType::Type(_, ty) => quote_spanned! {ty.span()=>
            let __ebbtide_outcome: ::core::result::Result<(), _> = #call;
            __ebbtide_outcome?;
        },
    })
}

fn call_before_destruction(signature: &Signature) -> Result<TokenStream> {
    let call = call(signature, quote!(__ebbtide_disposal), "`&mut Disposal`")?;
    if let Some(receiver) = signature.receiver().filter(|it| it.mutability.is_some()) {
        return Err(Error::new_spanned(receiver, "the instance is shared by now, so take `&self`"));
    }
    if let ReturnType::Type(_, ty) = &signature.output {
        return Err(Error::new_spanned(ty, "a before-destruction hook returns nothing"));
    }
    Ok(quote!(__ebbtide_disposal.isolate(|__ebbtide_disposal| #call);))
}

fn call(signature: &Signature, argument: TokenStream, expected: &str) -> Result<TokenStream> {
    if let Some(keyword) = &signature.asyncness {
        return Err(Error::new_spanned(keyword, "a hook cannot be `async`"));
    }
    if signature.receiver().is_none_or(|receiver| receiver.reference.is_none()) {
        return Err(Error::new_spanned(&signature.ident, "a hook takes `self` by reference"));
    }
    if let Some(extra) = signature.inputs.iter().nth(2) {
        return Err(Error::new_spanned(
            extra,
            format!("a hook takes at most one parameter, {expected}"),
        ));
    }
    let name = &signature.ident;
    let argument = signature.inputs.iter().nth(1).map(|parameter| {
        // A parameter of the wrong type is then reported where it is written.
        let relocate = |mut token: proc_macro2::TokenTree| {
            token.set_span(token.span().located_at(parameter.span()));
            token
        };
        argument.into_iter().map(relocate).collect::<TokenStream>()
    });
    Ok(quote!(Self::#name(self, #argument)))
}
