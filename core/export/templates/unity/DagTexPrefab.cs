// SPDX-License-Identifier: MIT
#if UNITY_EDITOR
using System.IO;
using System.Linq;
using UnityEditor;
using UnityEngine;

// Makes a Level.prefab beside each export, whenever assets or scripts were imported.
public class DagTexPrefab : AssetPostprocessor
{
    static void OnPostprocessAllAssets(string[] imported, string[] deleted, string[] moved, string[] movedFrom, bool didDomainReload)
    {
        var exports = AssetDatabase.FindAssets("dagtex t:TextAsset").Select(guid => AssetDatabase.GUIDToAssetPath(guid));
        foreach (var path in exports.Where(each => each.EndsWith("/dagtex.json")))
        {
            var folder = path.Substring(0, path.Length - "dagtex.json".Length);
            if (!File.Exists(folder + "Level.prefab")) EditorApplication.delayCall += () => Make(folder);
        }
    }

    static void Make(string folder)
    {
        var model = AssetDatabase.LoadAssetAtPath<GameObject>(folder + "scene.glb");
        if (!model) Debug.LogError("DagTex: install the package com.unity.cloud.gltfast to import " + folder + "scene.glb");
        if (!model || File.Exists(folder + "Level.prefab")) return;
        var level = new GameObject("Level").AddComponent<DagTexImporter>();
        level.model = model;
        level.description = AssetDatabase.LoadAssetAtPath<TextAsset>(folder + "dagtex.json");
        level.words = AssetDatabase.LoadAssetAtPath<TextAsset>(folder + "dagtex.bytes");
        level.shader = AssetDatabase.LoadAssetAtPath<Shader>(folder + "DagTex.shader");
        level.skyShader = AssetDatabase.LoadAssetAtPath<Shader>(folder + "DagTexSky.shader");
        PrefabUtility.SaveAsPrefabAsset(level.gameObject, folder + "Level.prefab");
        Object.DestroyImmediate(level.gameObject);
    }
}
#endif
